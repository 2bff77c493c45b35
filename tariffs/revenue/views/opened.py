"""A scenario as one user sees it, and its figures as rows for the templates."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.access import STAFF, UserRequest
from portal.errors import InputError
from portal.safeguards.queries import changes_under
from portal.templatetags.portal import num
from portal.text import msg
from tariffs.revenue import queries
from tariffs.revenue.calc.expression import Cell, Key
from tariffs.revenue.calc.parts import ACTIVITIES, PARTS
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.safeguards import ScenarioKind

SOURCES = {
    "parameter": _("Input values"),
    "losses": _("Approved losses"),
    "peaks": _("System peaks"),
    "decision": _("Decision"),
    "last-period": _("The period before"),
}


@dataclass(frozen=True)
class FigureLink:
    """A figure on a page: its digits, its CSS classes, and its own page if the user may open that."""

    text: str
    kind: str
    url: str


def _kind_of(cell: Cell) -> str:
    if cell.is_decided:
        return "decided"
    if cell.is_overridden:
        return "override"
    return "calculated" if cell.formula else "input"


class Opened:
    """A scenario with its figures worked out, and the parts that this user may see and change.

    `part` is the part that the page is about, if any. One that the user may not see is a 404.
    """

    def __init__(self, request: UserRequest, pk: int, part: str = "") -> None:
        self.request = request
        self.part = part
        self.scenario = get_object_or_404(queries.scenarios_for(request.user), pk=pk)
        self.sector = queries.inputs_of(self.scenario)
        self.parts = [seen for seen in queries.parts_for(request.user) if seen in self.sector.parts]
        if part and part not in self.parts:
            raise Http404
        self.editable = queries.editable_parts(request.user, self.scenario)
        self.activities = [part for part in self.parts if part in ACTIVITIES]
        self.book = queries.working_of(self.scenario, self.sector)
        self.years = self.sector.years
        self._figure_url = reverse("revenue:figure", args=[pk, "KEY"])

    def require_editing(self) -> None:
        may_edit = self.part in self.editable if self.part else bool(self.editable)
        if not may_edit:
            raise InputError(msg("You cannot change this here. Copy the scenario to try other figures."))

    def chosen_year(self, default: int) -> int:
        year = self.request.GET.get("year", str(default))
        if year not in map(str, self.years):
            raise Http404
        return int(year)

    def url(self, name: str, *args: Any) -> str:
        return reverse(f"revenue:{name}", args=[self.scenario.pk, *args])

    def figure(self, key: Key) -> FigureLink | None:
        if (cell := self.book.cells.get(key)) is None:
            return None
        kind = _kind_of(cell)
        entry = self.sector.entry(key)
        if entry and entry.invented and not cell.is_decided:
            kind += " invented"
        url = self._figure_url.replace("KEY", str(key)) if key.part in self.parts else ""
        return FigureLink(num(cell.value, term_of(key.name).decimals), kind, url)

    def row(self, part: str, name: str, label: Any = None) -> dict[str, Any]:
        term = term_of(name)
        keys = [Key(part, name, year) for year in (self.years if term.yearly else [None])]
        return {
            "heading": term.heading,
            "label": label or self.book.label(name),
            "unit": term.unit,
            "is_total": name == "mar_keur" and not label,
            "figures": [self.figure(key) for key in keys],
            "sources": self.sources(keys),
        }

    def sources(self, keys: Iterable[Key]) -> list[tuple[Any, str]]:
        """Where these figures came from, each with its link. Only staff can open parameters and peaks."""
        for_staff = () if self.request.user.role in STAFF else ("parameter", "peaks")
        links = []
        for entry in map(self.sector.entry, keys):
            if entry and entry.source:
                links.append((SOURCES[entry.source], "" if entry.source in for_staff else entry.url))
        return list(dict.fromkeys(links))

    @cached_property
    def problems(self) -> list[tuple[Any, int, str]]:
        """Each part that stops the figures shown: its name, its count of faults, and where to mend them."""
        at_fault = list(self.book.problems([self.part] if self.part else self.parts))
        counts = {part: sum(key.part == part for key in at_fault) for part in PARTS}
        return [
            (PARTS[part], count, self.url("inputs", part) if part in self.editable else "")
            for part, count in counts.items()
            if count
        ]

    def context(self, **more: Any) -> dict[str, Any]:
        tabs = [(part, PARTS[part], self.url("part", part)) for part in self.parts]
        return {
            "opened": self,
            "scenario": self.scenario,
            "tabs": tabs,
            "part_label": PARTS.get(self.part),
            "changes": changes_under(self.scenario),
            "recalculation": ScenarioKind().recalculation(self.scenario) if self.editable else None,
            **more,
        }


# Names of 0.1.0
Figure = FigureLink
