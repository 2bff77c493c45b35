"""Published profiles side by side: several groups of one version, or two versions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from django.utils.dates import MONTHS
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from numpy.typing import NDArray

from clp.profiles import queries
from clp.profiles.calc import years
from clp.profiles.calc.tables import ProfileOnYear
from clp.profiles.models import Publication, Published
from clp.profiles.queries.shown import shown_to_public
from portal.calendar.calc import DAY_TYPE_LABELS, DAY_TYPES
from portal.charts import HOURS, LineChart, Series, month_labels
from portal.memo import once_a_page

USUAL_GROUP_COUNT = 3
UNITS = {
    "share": gettext_lazy("% of the day's energy"),
    "kwh": gettext_lazy("kWh of the mean customer"),
    "normalised": gettext_lazy("Normalised to 1,000 kWh a year"),
}


def listed_entries(publication: Publication) -> list[Published]:
    """The version's profiles, without their values."""
    return once_a_page(("published", publication.pk), lambda: list(queries.entries_of(publication)))


def visible_entries(publication: Publication) -> list[Published]:
    """Those of which the public may see something."""
    return [entry for entry in listed_entries(publication) if not entry.why_withheld]


def usual_groups(publication: Publication) -> list[str]:
    """The codes of the groups with the most customers, taking one from each tariff group before a second."""
    profiles = [entry.profile for entry in visible_entries(publication) if not entry.profile.is_of_prosumers]
    profiles.sort(key=lambda profile: -profile.population)
    largest_of_tariff: dict[int, str] = {}
    for profile in profiles:
        largest_of_tariff.setdefault(min(profile.group.tariff_groups), profile.code)
    codes = [*largest_of_tariff.values(), *(profile.code for profile in profiles)]
    return list(dict.fromkeys(codes))[:USUAL_GROUP_COUNT]


def _percent_of_sum(kwh: NDArray) -> NDArray:
    """Each value as a percentage of their sum. If one is missing the sum is not known, so all are NaN."""
    total_kwh = kwh.sum()
    if total_kwh > 0:
        return 100 * kwh / total_kwh
    return np.full(len(kwh), np.nan)


class GroupFigures(NamedTuple):
    """A row of the table under the charts. The day is the chosen one."""

    code: str
    label: str
    annual_kwh: float
    day_kwh: float
    peak_hour: str | None
    customers: int


@dataclass(frozen=True)
class Comparison:
    """Groups of one version on one typical day. It holds only what the public may see."""

    publication: Publication
    groups: Sequence[tuple[Published, ProfileOnYear]]
    month: int
    day_type: str
    unit: str

    @classmethod
    def of(
        cls, publication: Publication, codes: Sequence[str], month: int, day_type: str, unit: str = "share"
    ) -> "Comparison":
        chosen = queries.entries_of(publication, with_values=True).filter(profile__code__in=codes)
        entries = [entry for entry in chosen if not entry.why_withheld]
        return cls(
            publication, list(zip(entries, shown_to_public(entries), strict=True)), month, day_type, unit
        )

    def _day_kwh(self, profile: ProfileOnYear) -> NDArray:
        return profile.values.kwh[self.month - 1, DAY_TYPES.index(self.day_type)]

    def _day_in_unit(self, profile: ProfileOnYear) -> NDArray:
        kwh = self._day_kwh(profile)
        if self.unit == "share":
            return _percent_of_sum(kwh).round(2)
        if self.unit == "normalised":
            return kwh * profile.normal_factor
        return kwh

    def _year_in_unit(self, profile: ProfileOnYear) -> NDArray:
        hours = profile.year_hours
        kwh = np.bincount(hours.month - 1, years.expand(profile.values.kwh, hours), 12)
        if self.unit == "share":
            return _percent_of_sum(kwh).round(2)
        if self.unit == "normalised":
            return kwh * profile.normal_factor
        return kwh

    @property
    def has_day(self) -> bool:
        return any(np.isfinite(self._day_in_unit(profile)).any() for _entry, profile in self.groups)

    def _source_note(self) -> str:
        return _("Load profiles, version %(number)s.") % {"number": self.publication.number}

    def day_chart(self) -> LineChart:
        lines = [
            Series(entry.profile.group.label, self._day_in_unit(profile), width=2.5)
            for entry, profile in self.groups
        ]
        y_titles = {"kwh": _("kWh an hour"), "normalised": _("kWh an hour, of 1,000 a year")}
        day = {"day_type": DAY_TYPE_LABELS[self.day_type], "month": MONTHS[self.month]}
        return LineChart(
            _("When electricity is used"),
            HOURS,
            lines,
            x_title=_("Hour, Kosovo time"),
            y_title=y_titles.get(self.unit, UNITS["share"]),
            note=f"{_('%(day_type)s in %(month)s.') % day} {self._source_note()}",
            always_legend=True,
        )

    def year_chart(self) -> LineChart:
        lines = [
            Series(entry.profile.group.label, self._year_in_unit(profile), width=2.5)
            for entry, profile in self.groups
        ]
        y_titles = {"share": _("% of the year's energy"), "normalised": _("kWh, of 1,000 a year")}
        return LineChart(
            _("Energy by month"),
            month_labels(),
            lines,
            y_title=y_titles.get(self.unit, "kWh"),
            note=self._source_note(),
            always_legend=True,
        )

    def figures(self) -> list[GroupFigures]:
        rows = []
        for entry, profile in self.groups:
            day_kwh = self._day_kwh(profile)
            rows.append(
                GroupFigures(
                    code=entry.profile.code,
                    label=entry.profile.group.label,
                    annual_kwh=years.expand(profile.values.kwh, profile.year_hours).sum(),
                    day_kwh=day_kwh.sum(),
                    peak_hour=HOURS[day_kwh.argmax()] if day_kwh.sum() > 0 else None,
                    customers=entry.profile.customers,
                )
            )
        return rows


class VersionChange(NamedTuple):
    """How a group's profile differs between two versions. NaN where one of them does not show it."""

    code: str
    label: str
    old_kwh: float
    new_kwh: float
    change: float  # of the year's energy, as a share
    moved: float  # the share of the energy that falls in other hours


def version_change(
    code: str, label: str, old: ProfileOnYear | None, new: ProfileOnYear | None
) -> VersionChange:
    either = new or old
    assert either
    # Both on one calendar, so that only the profiles differ.
    hours = either.cycle_hours

    def hourly_kwh(profile: ProfileOnYear | None) -> NDArray:
        return years.expand(profile.values.kwh, hours) if profile else np.full(len(hours), np.nan)

    old_kwh = hourly_kwh(old)
    new_kwh = hourly_kwh(new)
    with np.errstate(invalid="ignore", divide="ignore"):
        change = new_kwh.sum() / old_kwh.sum() - 1
        # Energy that leaves one hour arrives in another, so the sum counts it twice.
        moved = np.abs(new_kwh / new_kwh.sum() - old_kwh / old_kwh.sum()).sum() / 2
    return VersionChange(code, label, old_kwh.sum(), new_kwh.sum(), change, moved)
