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


def _signed(key: Key, value: float | None) -> float | None:
    if value is not None and key.name in DEDUCTED:
        return -value
    return value


@dataclass(frozen=True)
class ApplicationLine:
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
class ApplicationFigures:
    """The figures of one filing. Without a `review`, nothing of ERO's is in it."""

    snapshot: Snapshot
    review: Review | None = None

    @cached_property
    def allowed(self) -> Book | None:
        return figures_of(self.review.allowed) if self.review else None

    @cached_property
    def amendments(self) -> list[queries.ChangedInput]:
        return queries.amendments(self.review) if self.review else []

    @cached_property
    def applicants_changes(self) -> list[queries.ChangedInput]:
        return queries.applicants_changes(self.snapshot)

    @cached_property
    def tables(self) -> list[tuple[str, Text, list[ApplicationLine]]]:
        """By activity. Lines that are zero throughout are left out, and deductions are negative."""
        lines_of: dict[str, list[ApplicationLine]] = {part: [] for part in self.snapshot["parts"]}
        for address, worked_out in self.snapshot["figures"]:
            key = Key.parse(address)
            proposed = self.snapshot["proposed"].get(address)
            allowed = self.allowed.value(*key) if self.allowed else None
            if worked_out == 0 and not allowed and proposed is None:
                continue
            unit = term_of(key.name).unit
            line = ApplicationLine(
                key=key,
                label=label_of(key.name),
                unit=unit,
                decimals=1 if unit == "€000" else 4,
                proposed=None if proposed is None else Decimal(proposed),
                worked_out=_signed(key, worked_out),
                allowed=_signed(key, allowed),
            )
            lines_of[key.part].append(line)
        return [(part, PARTS[part], lines) for part, lines in lines_of.items()]

    def waterfalls(self) -> list[Waterfall]:
        if not self.review or not self.allowed:
            return []
        applied = figures_of(self.review.applied)
        year = self.snapshot["year"]
        drawn = []
        for part in self.snapshot["parts"]:
            steps = bridge(applied, year, self.allowed, year, part)
            title = _("%(part)s: from applied to allowed") % {"part": PARTS[part]}
            if steps and steps.steps:
                drawn.append(charts.waterfall(title, steps, _("Applied"), _("Allowed")))
        return [chart for chart in drawn if chart]


# Names of 0.1.0
Line = ApplicationLine
Statement = ApplicationFigures
