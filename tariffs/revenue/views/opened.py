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
from tariffs.revenue.calc.expression import Key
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
class Figure:
    text: str
    kind: str
    url: str


class Opened:
    def __init__(self, request: UserRequest, pk: int, part: str = "") -> None:
        self.request, self.part = request, part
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
        if not (self.part in self.editable if self.part else self.editable):
            raise InputError(msg("You cannot change this here. Copy the scenario to try other figures."))

    def chosen_year(self, default: int) -> int:
        year = self.request.GET.get("year", str(default))
        if year not in map(str, self.years):
            raise Http404
        return int(year)

    def url(self, name: str, *args: Any) -> str:
        return reverse(f"revenue:{name}", args=[self.scenario.pk, *args])

    def figure(self, key: Key) -> Figure | None:
        if (cell := self.book.cells.get(key)) is None:
            return None
        kind = "override" if cell.is_overridden else "calculated" if cell.formula else "input"
        if cell.is_decided:
            kind = "decided"
        elif getattr(self.sector.entry(key), "invented", False):
            kind += " invented"
        url = self._figure_url.replace("KEY", str(key)) if key.part in self.parts else ""
        return Figure(num(cell.value, term_of(key.name).decimals), kind, url)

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
        entries = [entry for key in keys if (entry := self.sector.entry(key)) and entry.source]
        closed = () if self.request.user.role in STAFF else ("parameter", "peaks")
        return list(dict.fromkeys((SOURCES[e.source], "" if e.source in closed else e.url) for e in entries))

    @cached_property
    def problems(self) -> list[tuple[Any, int, str]]:
        """Each part that stops the figures shown: its name, its count of faults, and where to mend them."""
        found = list(self.book.problems([self.part] if self.part else self.parts))
        counts = {part: sum(key.part == part for key in found) for part in PARTS}
        return [
            (PARTS[part], count, self.url("inputs", part) if part in self.editable else "")
            for part, count in counts.items()
            if count
        ]

    def context(self, **more: Any) -> dict[str, Any]:
        tabs = [(part, PARTS[part], self.url("part", part)) for part in self.parts]
        return {
            "at": self,
            "scenario": self.scenario,
            "tabs": tabs,
            "part_label": PARTS.get(self.part),
            "changes": changes_under(self.scenario),
            "recalculation": ScenarioKind().recalculation(self.scenario) if self.editable else None,
            **more,
        }
