"""Finding a customer's codes, serials and emails in text, and blotting them out."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

ERASED = "[erased]"
DISTINCTIVE_FROM = 6
# A shorter number could as well be a date or an amount.
DISTINCTIVE_DIGITS = 9
# The places of a message, and the keys of stored data, whose values are metering points.
METER_PLACES = ("meter", "meters", "point", "points", "serial")
# Places that hold metering points only in one kind of message, which is known by all its places.
METER_PLACES_BY_MESSAGE = {
    # A replacement in a sample.
    ("old", "new", "name"): ("old", "new"),
    # A finding of settlement, with examples of the points that it concerns.
    ("problem", "count", "names"): ("names",),
}
ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.+Z-]+)?")


def _escaped(name: str) -> str:
    """As Python, RE2 and PostgreSQL all read it."""
    return re.sub(r"[\\.^$|?*+()\[\]{}]", r"\\\g<0>", name)


def _continuation(name: str, edge: str) -> str:
    """The characters that, next to this edge, make it part of another name: 123456 is not in 1234567."""
    if len(name) < DISTINCTIVE_FROM or "@" in name:
        return "0-9a-z"
    return "0-9" if edge.isdigit() else "a-z"


def is_distinctive(name: str) -> bool:
    """Whether the name can only mean the customer, wherever it stands. `2026` and `HOSPITAL` cannot."""
    if "@" in name:
        return True
    if not any(map(str.isalpha, name)):
        return name.isdecimal() and len(name) >= DISTINCTIVE_DIGITS
    return len(name) >= DISTINCTIVE_FROM and any(map(str.isdigit, name))


class Codes:
    """Codes and serials that mean the customer only where a meter is expected."""

    def __init__(self, codes: Iterable[str]) -> None:
        self.all = sorted(set(filter(None, codes)))
        self._folded = {code.casefold() for code in self.all}
        self.any_of = "|".join(map(_escaped, self.all))
        # For PostgreSQL to find candidates with.
        places = "|".join(chain(METER_PLACES, *METER_PLACES_BY_MESSAGE.values()))
        self.in_a_place = f'"({places})": "([^"]*, )?({self.any_of})'

    def __contains__(self, cell: str) -> bool:
        return cell.strip().casefold() in self._folded

    def redacted_in_places(self, value: Any) -> Any:
        """JSON, with the codes redacted in the values that stand for one meter or for a list of them."""
        if isinstance(value, list):
            return [self.redacted_in_places(item) for item in value]
        if not isinstance(value, dict):
            return value
        places = set(METER_PLACES)
        for all_places, meter_places in METER_PLACES_BY_MESSAGE.items():
            if set(all_places) <= value.keys():
                places.update(meter_places)
        return {
            key: self._redacted_list(item)
            if key in places and isinstance(item, str)
            else self.redacted_in_places(item)
            for key, item in value.items()
        }

    def _redacted_list(self, listed: str) -> str:
        return ", ".join(ERASED if item in self else item for item in listed.split(", "))


class Names:
    """Matches whole names in any case, also as CSV and JSON quote them."""

    def __init__(self, names: Iterable[str]) -> None:
        spellings = {
            spelling
            for name in filter(None, names)
            for spelling in (name, name.replace('"', '""'), json.dumps(name, ensure_ascii=False)[1:-1])
        }
        by_edges = defaultdict(list)
        for name in sorted(spellings, key=len, reverse=True):
            by_edges[_continuation(name, name[0]), _continuation(name, name[-1])].append(_escaped(name))
        kinds = [(before, "|".join(own), after) for (before, after), own in by_edges.items()]
        # For PostgreSQL to find candidates with.
        self.anywhere = "|".join(own for _before, own, _after in kinds)
        # Digits around a point are a decimal number, unless they are a long code in a file's name.
        whole = [f"(?<![{before}])(?:{own})(?![{after}])" for before, own, after in kinds]
        outside_numbers = [rf"(?!(?<=\d\.)\d){pattern}(?!(?<=\d)\.\d)" for pattern in whole]
        in_prose = [
            strict if kind[0] == "0-9a-z" else loose
            for kind, loose, strict in zip(kinds, whole, outside_numbers, strict=True)
        ]
        self._in_data = re.compile("|".join(outside_numbers) or "(?!)", re.IGNORECASE)
        self._in_prose = re.compile("|".join(in_prose) or "(?!)", re.IGNORECASE)

    def are_in(self, text: str) -> bool:
        if len(text) > 10_000:
            # RE2 passes over a large file much faster, whatever the number of names.
            lines = pa.array(text.split("\n"), pa.large_string())
            likely = lines.filter(pc.match_substring_regex(lines, self.anywhere, ignore_case=True))
            return any(map(self._in_data.search, likely.to_pylist()))
        return bool((self._in_data if "\n" in text else self._in_prose).search(text))

    def redacted(self, value: Any) -> Any:
        """Text, or JSON with its texts redacted. Keys, dates and a message's wording stay."""
        if isinstance(value, str):
            return value if ISO_DAY.fullmatch(value) else self._in_prose.sub(ERASED, value)
        if isinstance(value, list):
            return [self.redacted(item) for item in value]
        if isinstance(value, dict):
            return {key: item if key == "template" else self.redacted(item) for key, item in value.items()}
        return value

    def redacted_in_messages(self, value: Any) -> Any:
        """JSON that code reads back: only the values of its messages change."""
        if isinstance(value, list):
            return [self.redacted_in_messages(item) for item in value]
        if isinstance(value, dict) and "template" not in value:
            return {key: self.redacted_in_messages(item) for key, item in value.items()}
        return self.redacted(value) if isinstance(value, dict) else value

    # Names of 0.1.0
    blotted = redacted
    blotted_in_messages = redacted_in_messages


# Names of 0.1.0
BLOT = ERASED
