"""An application's figures as proposed, worked out and allowed, for its page and its PDFs."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _

from portal.casework.kinds import Snapshot
from portal.charts import Waterfall
from portal.text import Text
from tariffs.revenue import charts
from tariffs.revenue.calc.analysis import BLOCKS, SUPPLY, bridge
from tariffs.revenue.calc.book import Book, label_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.queries import figures_of
from tariffs.reviews import queries
from tariffs.reviews.models import Review

DEDUCTED = {name[1:] for name in f"{BLOCKS} {SUPPLY}".split() if name.startswith("-")}


@dataclass(frozen=True)
class Line:
    key: Key
    label: Text
    unit: str
    decimals: int
    proposed: Decimal | None
    worked_out: float | None
    allowed: float | None

    @property
    def address(self) -> str:
        return str(self.key)


@dataclass(frozen=True)
class Statement:
    """Without a `review`, nothing of ERO's is in it."""

    snapshot: Snapshot
    review: Review | None = None

    @cached_property
    def allowed(self) -> Book | None:
        return figures_of(self.review.allowed) if self.review else None

    @cached_property
    def amendments(self) -> list[queries.Change]:
        return queries.amendments(self.review) if self.review else []

    @cached_property
    def applicants_changes(self) -> list[queries.Change]:
        return queries.applicants_changes(self.snapshot)

    @cached_property
    def tables(self) -> list[tuple[str, Text, list[Line]]]:
        """By activity. Lines that are zero throughout are left out, and deductions are negative."""
        lines = []
        for name, value in self.snapshot["figures"]:
            key, proposed = Key.parse(name), self.snapshot["proposed"].get(name)
            values = [value, self.allowed.value(*key) if self.allowed else None]
            if value == 0 and not any(values) and proposed is None:
                continue
            if key.name in DEDUCTED:
                values = [None if value is None else -value for value in values]
            unit = term_of(key.name).unit
            asked = None if proposed is None else Decimal(proposed)
            lines.append(Line(key, label_of(key.name), unit, 1 if unit == "€000" else 4, asked, *values))
        return [
            (part, PARTS[part], [n for n in lines if n.key.part == part]) for part in self.snapshot["parts"]
        ]

    def waterfalls(self) -> list[Waterfall]:
        if not self.review or not self.allowed:
            return []
        applied, year, drawn = figures_of(self.review.applied), self.snapshot["year"], []
        for part in self.snapshot["parts"]:
            steps = bridge(applied, year, self.allowed, year, part)
            title = _("%(part)s: from applied to allowed") % {"part": PARTS[part]}
            if steps and steps.steps:
                drawn.append(charts.waterfall(title, steps, _("Applied"), _("Allowed")))
        return [chart for chart in drawn if chart]
