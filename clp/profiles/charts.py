"""The charts of one profile, and of several side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from django.utils.dates import MONTHS
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from numpy.typing import NDArray

from clp.profiles.calc import years
from clp.profiles.calc.tables import ProfileOnYear
from portal.calendar.calc import DAY_TYPE_LABELS, WORKING, Hours
from portal.charts import HOURS, BarChart, HeatMap, LineChart, Series, month_labels

SEASON_NAMES = [
    gettext_lazy("Winter"),
    gettext_lazy("Spring"),
    gettext_lazy("Summer"),
    gettext_lazy("Autumn"),
]


def with_margin(name: Any, kwh: NDArray, margin_kwh: NDArray, **style: Any) -> Series:
    """A series with its confidence interval, which stops at zero."""
    return Series(name, kwh, np.maximum(kwh - margin_kwh, 0), kwh + margin_kwh, **style)


@dataclass(frozen=True)
class Charts:
    """A profile's charts, in kWh for the mean customer or `normalised` to 1,000 kWh a year."""

    shown: ProfileOnYear
    confidence_pct: float
    normalised: bool

    @property
    def factor(self) -> float:
        return self.shown.normal_factor if self.normalised else 1

    @property
    def unit(self) -> str:
        return _("kWh an hour, of 1,000 a year") if self.normalised else _("kWh an hour")

    @property
    def band_note(self) -> str:
        return _("Shaded: the %(level)s%% confidence interval.") % {"level": f"{self.confidence_pct:g}"}

    def _days(self, title: Any, kwh: NDArray, margin_kwh: NDArray, top_kwh: float) -> LineChart:
        """`kwh` and `margin_kwh` are [day type, hour]."""
        working, saturday, sunday = (
            with_margin(label, kwh[day_type] * self.factor, margin_kwh[day_type] * self.factor, width=2.2)
            for day_type, label in enumerate(DAY_TYPE_LABELS.values())
        )
        return LineChart(
            title,
            HOURS,
            [working, replace(saturday, dashed=True), replace(sunday, dotted=True)],
            x_title=_("Hour from"),
            y_title=self.unit,
            y_top=1.05 * top_kwh * self.factor,
            note=self.band_note,
        )

    def month(self, month: int) -> LineChart:
        values = self.shown.values
        title = _("Typical days in %(month)s") % {"month": MONTHS[month]}
        top_kwh = _highest_kwh(values.kwh, values.margin_kwh)
        return self._days(title, values.kwh[month - 1], values.margin_kwh[month - 1], top_kwh)

    def seasons(self) -> list[LineChart]:
        kwh = self.shown.seasons(self.shown.values.kwh)
        margin_kwh = self.shown.seasons(self.shown.values.margin_kwh)
        top_kwh = _highest_kwh(kwh, margin_kwh)
        charts = []
        for season, months in enumerate(years.season_months(self.shown.winter_first_month) + 1):
            title = f"{SEASON_NAMES[season]} ({MONTHS[months[0]]}–{MONTHS[months[-1]]})"
            charts.append(self._days(title, kwh[season], margin_kwh[season], top_kwh))
        return charts

    def _by_month(self, typical_kwh: NDArray) -> NDArray:
        hours = self.shown.year_hours
        return np.bincount(hours.month - 1, years.expand(typical_kwh, hours) * self.factor, 12)

    def monthly_energy(self) -> BarChart:
        values = self.shown.values
        return BarChart(
            _("Energy by month"),
            month_labels(),
            [with_margin("kWh", self._by_month(values.kwh), self._by_month(values.margin_kwh))],
            y_title="kWh",
            note=_("Whiskers: the hours' confidence intervals, added up."),
        )

    def _year(self, *, measured: bool) -> tuple[Hours, NDArray]:
        """Each hour of the cycle as measured, or of the chosen year from its typical days."""
        profile = self.shown
        if measured:
            factor = profile.measured_normal_factor if self.normalised else 1
            return profile.cycle_hours, profile.values.measured_kwh * factor
        return profile.year_hours, years.expand(profile.values.kwh, profile.year_hours) * self.factor

    def heat_map(self, measured: bool) -> HeatMap:
        hours, kwh = self._year(measured=measured)
        # The hour that autumn repeats shares a cell, and the one that spring skips has none.
        cell = hours.hour * hours.day_count + hours.day
        cell_count = 24 * hours.day_count
        with np.errstate(invalid="ignore"):
            mean_kwh = np.bincount(cell, kwh, cell_count) / np.bincount(cell, minlength=cell_count)
        return HeatMap(
            _("Each hour of the cycle, as measured") if measured else _("Each hour of the year"),
            np.datetime64(hours.first_day) + np.arange(hours.day_count),
            HOURS,
            mean_kwh.reshape(24, -1).round(5),
            row_step=3,
            x_title=_("Day"),
            y_title=_("Hour from"),
            height_px=420,
            note=_("%(unit)s. A grey cell has no value.") % {"unit": self.unit},
        )

    def duration(self) -> LineChart:
        """The measured curve shows the peaks that typical days average away."""
        hours, kwh = self._year(measured=False)
        margin_kwh = years.expand(self.shown.values.margin_kwh, hours) * self.factor
        ranks, typical_kwh = _falling(kwh)
        typical = Series(_("Typical days"), typical_kwh, x=ranks)
        if not np.isnan(margin_kwh[~np.isnan(kwh)]).any():
            _ranks, low_kwh = _falling(np.maximum(kwh - margin_kwh, 0))
            _ranks, high_kwh = _falling(kwh + margin_kwh)
            typical = replace(typical, low=low_kwh, high=high_kwh)

        _hours, hourly_kwh = self._year(measured=True)
        measured_ranks, measured_kwh = _falling(hourly_kwh)
        return LineChart(
            _("Load duration curve"),
            np.arange(1, len(hours) + 1),
            [typical, Series(_("As measured"), measured_kwh, x=measured_ranks, dashed=True)],
            x_title=_("Hours with at least this load"),
            y_title=self.unit,
            note=self.band_note,
        )


def _highest_kwh(kwh: NDArray, margin_kwh: NDArray) -> float:
    """One scale for all months or seasons, so that they can be compared by eye."""
    return float(np.nan_to_num(kwh + np.nan_to_num(margin_kwh)).max()) or 1.0


def _falling(kwh: NDArray) -> tuple[NDArray, NDArray]:
    """Ranks and their loads, highest first: every one of the first hundred hours, and then each tenth."""
    values = np.sort(kwh[~np.isnan(kwh)])[::-1]
    ranks = np.arange(1, len(values) + 1)
    kept = (ranks <= 100) | (ranks % 10 == 0) | (ranks == len(values))
    return ranks[kept], values[kept]


def comparison(title: Any, versions: Sequence[tuple[str, ProfileOnYear]]) -> LineChart:
    """Each version's working days, month after month."""
    lines = []
    for position, (name, profile) in enumerate(versions):
        kwh = profile.values.kwh[:, WORKING].ravel()
        margin_kwh = profile.values.margin_kwh[:, WORKING].ravel()
        lines.append(with_margin(name, kwh, margin_kwh, dashed=position == 1, dotted=position == 2))
    months = month_labels()
    return LineChart(
        title,
        [f"{month} {hour}" for month in months for hour in HOURS],
        lines,
        y_title=_("kWh an hour"),
        ticks={f"{month} 12:00": month for month in months},
    )


# Names of 0.1.0
DASHES = ["solid", "dash", "dot"]
HOUR_AXIS = {"type": "category", "dtick": 3}
