"""What an upload changes, in the words of its field. It is the preview first, and then the receipt."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any

from portal.text import Text

ROWS_LISTED = 20

Cell = Text | str | float | Decimal | date | None


@dataclass(frozen=True)
class Figure:
    """One number that sums up a file. None is missing, not zero."""

    label: Text
    value: float | None
    decimals: int = 0


@dataclass(frozen=True)
class Listing:
    """The first `rows` out of `count`."""

    title: Text
    headings: Sequence[Text]
    rows: Sequence[Sequence[Cell]]
    count: int

    @classmethod
    def of(
        cls,
        title: Text,
        headings: Sequence[Text],
        rows: Iterable[Sequence[Cell]],
        count: int,
        most: int = ROWS_LISTED,
    ) -> "Listing":
        """Only the rows that are shown are taken from `rows`."""
        return cls(title, headings, [list(row) for row in islice(rows, most)], count)

    @property
    def unlisted(self) -> int:
        return self.count - len(self.rows)


@dataclass(frozen=True)
class Effect:
    """`warnings` name the implausible, which a person must confirm. `notes` only inform."""

    changes_anything: bool
    figures: Sequence[Figure] = ()
    listings: Sequence[Listing] = ()
    warnings: Sequence[Text] = ()
    notes: Sequence[Text] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "changes_anything": bool(self.changes_anything),
            "figures": [_packed([figure.label, figure.value, figure.decimals]) for figure in self.figures],
            "listings": [
                _packed([listing.title, listing.headings, listing.rows, listing.count])
                for listing in self.listings
                if listing.count
            ],
            "warnings": _packed(self.warnings),
            "notes": _packed(self.notes),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Effect":
        return cls(
            data["changes_anything"],
            [Figure(*_unpacked(figure)) for figure in data["figures"]],
            [Listing(*_unpacked(listing)) for listing in data["listings"]],
            _unpacked(data["warnings"]),
            _unpacked(data["notes"]),
        )

    @property
    def digest(self) -> str:
        """The same for two effects that show a person the same."""
        return hashlib.sha256(json.dumps(self.to_json(), sort_keys=True).encode()).hexdigest()[:32]


def _packed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_packed(item) for item in value]
    if isinstance(value, Text):
        return value.to_json()
    if isinstance(value, date):
        return {"day": value.isoformat()[:10]}
    if hasattr(value, "item"):
        return _packed(value.item())
    if isinstance(value, float | Decimal):
        # Rounded, so that neither the order of a sum nor the database changes the digest.
        number = float(f"{value:.12g}")
        if not math.isfinite(number):
            return None
        return int(number) if number.is_integer() else number
    return value


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpacked(item) for item in value]
    if isinstance(value, dict):
        return date.fromisoformat(value["day"]) if "day" in value else Text.from_json(value)
    return value
