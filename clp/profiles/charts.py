"""The charts of one profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from django.utils.dates import MONTHS, MONTHS_3
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from numpy.typing import NDArray

from clp.profiles.calc import years
from clp.profiles.calc.tables import ProfileOnYear
from portal.calendar.calc import DAY_TYPE_LABELS, Hours
from portal.charts import COLOURS, HEAT_SCALE, Chart, band, figure

HOURS = [f"{hour:02d}:00" for hour in range(24)]
SEASON_NAMES = [
    gettext_lazy("Winter"),
    gettext_lazy("Spring"),
    gettext_lazy("Summer"),
    gettext_lazy("Autumn"),
]
DASHES = ["solid", "dash", "dot"]
HOUR_AXIS = {"type": "category", "dtick": 3}


@dataclass(frozen=True)
class Charts:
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

    def _days(self, title: Any, kwh: NDArray, margin_kwh: NDArray, top_kwh: float) -> Chart:
        traces = []
        for label, values, margin, colour, dash in zip(
            DAY_TYPE_LABELS.values(),
            kwh * self.factor,
            margin_kwh * self.factor,
            COLOURS,
            DASHES,
            strict=False,
        ):
            name = str(label)
            traces += band(HOURS, np.maximum(values - margin, 0), values + margin, name, colour)
            line = {"color": colour, "dash": dash, "width": 2.2}
            traces.append(go.Scatter(x=HOURS, y=values, name=name, legendgroup=name, mode="lines", line=line))
        layout = {"xaxis": HOUR_AXIS, "yaxis_range": [0, top_kwh * self.factor * 1.05]}
        return Chart(
            title, figure(*traces, x_title=_("Hour from"), y_title=self.unit, **layout), self.band_note
        )

    def month(self, month: int) -> Chart:
        values = self.shown.values
        title = _("Typical days in %(month)s") % {"month": MONTHS[month]}
        return self._days(
            title, values.kwh[month - 1], values.margin_kwh[month - 1], _top(values.kwh, values.margin_kwh)
        )

    def seasons(self) -> list[Chart]:
        kwh, margin_kwh = (
            self.shown.seasons(part) for part in (self.shown.values.kwh, self.shown.values.margin_kwh)
        )
        months = years.season_months(self.shown.winter_first_month) + 1
        return [
            self._days(
                f"{name} ({MONTHS[own[0]]}–{MONTHS[own[-1]]})", kwh[i], margin_kwh[i], _top(kwh, margin_kwh)
            )
            for i, (name, own) in enumerate(zip(SEASON_NAMES, months, strict=True))
        ]

    def monthly_energy(self) -> Chart:
        hours, values = self.shown.year_hours, self.shown.values
        kwh, margin_kwh = (
            np.bincount(hours.month - 1, years.expand(part, hours) * self.factor, 12)
            for part in (values.kwh, values.margin_kwh)
        )
        names = [str(name).capitalize() for name in MONTHS_3.values()]
        bars = go.Bar(
            x=names, y=kwh, name="kWh", error_y={"array": margin_kwh, "thickness": 1, "color": "#37424d"}
        )
        note = _("Whiskers: the hours' confidence intervals, added up.")
        return Chart(_("Energy by month"), figure(bars, y_title="kWh"), note)

    def _year(self, measured: bool) -> tuple[Hours, NDArray]:
        shown = self.shown
        if measured:
            factor = shown.measured_normal_factor if self.normalised else 1
            return shown.cycle_hours, shown.values.measured_kwh * factor
        return shown.year_hours, years.expand(shown.values.kwh, shown.year_hours) * self.factor

    def heat_map(self, measured: bool) -> Chart:
        hours, kwh = self._year(measured)
        slot, size = hours.hour * hours.day_count + hours.day, 24 * hours.day_count
        with np.errstate(invalid="ignore"):
            grid = (np.bincount(slot, kwh, size) / np.bincount(slot, minlength=size)).reshape(24, -1)
        days = np.datetime_as_string(np.datetime64(hours.first_day) + np.arange(hours.day_count))
        colours = {"colorscale": HEAT_SCALE, "colorbar": {"thickness": 12, "outlinewidth": 0}, "zmin": 0}
        trace = go.Heatmap(x=days, y=HOURS, z=grid.round(5), hoverongaps=False, name="", **colours)
        title = _("Each hour of the cycle, as measured") if measured else _("Each hour of the year")
        layout = {
            "yaxis": HOUR_AXIS | {"showgrid": False},
            "hovermode": "closest",
            "height": 420,
            "plot_bgcolor": "#d8d2c4",
        }
        note = _("%(unit)s. A grey cell has no value.") % {"unit": self.unit}
        return Chart(title, figure(trace, x_title=_("Day"), y_title=_("Hour from"), **layout), note)

    def duration(self) -> Chart:
        """The measured curve shows the peaks that typical days average away."""
        (hours, kwh), measured = self._year(False), self._year(True)[1]
        margin = years.expand(self.shown.values.margin_kwh, hours) * self.factor
        name = _("Typical days")
        ranks, typical = _falling(kwh)
        traces = []
        if not np.isnan(margin[~np.isnan(kwh)]).any():
            traces += band(ranks, _falling(np.maximum(kwh - margin, 0))[1], _falling(kwh + margin)[1], name)
        traces.append(go.Scatter(x=ranks, y=typical, name=name, mode="lines", line_color=COLOURS[0]))
        ranks, measured = _falling(measured)
        line = {"color": COLOURS[1], "dash": "dash"}
        traces.append(go.Scatter(x=ranks, y=measured, name=_("As measured"), mode="lines", line=line))
        drawn = figure(
            *traces, x_title=_("Hours with at least this load"), y_title=self.unit, yaxis_rangemode="tozero"
        )
        return Chart(_("Load duration curve"), drawn, self.band_note)


def _top(kwh: NDArray, margin_kwh: NDArray) -> float:
    """One scale for all months or seasons, so that they can be compared by eye."""
    return float(np.nan_to_num(kwh + np.nan_to_num(margin_kwh)).max()) or 1.0


def _falling(kwh: NDArray) -> tuple[NDArray, NDArray]:
    """Every one of the first hundred hours, and then each tenth."""
    values = np.sort(kwh[~np.isnan(kwh)])[::-1]
    ranks = np.arange(1, len(values) + 1)
    kept = (ranks <= 100) | (ranks % 10 == 0) | (ranks == len(values))
    return ranks[kept], values[kept]


def comparison(title: Any, versions: Sequence[tuple[str, ProfileOnYear]]) -> Chart:
    """Each version's working days, month after month."""
    labels = [f"{str(month).capitalize()} {hour}" for month in MONTHS_3.values() for hour in HOURS]
    traces = []
    for (name, shown), colour, dash in zip(versions, COLOURS, DASHES, strict=False):
        kwh, margin = shown.values.kwh[:, 0].ravel(), shown.values.margin_kwh[:, 0].ravel()
        traces += band(labels, np.maximum(kwh - margin, 0), kwh + margin, name, colour)
        traces.append(
            go.Scatter(x=labels, y=kwh, name=name, mode="lines", line={"color": colour, "dash": dash})
        )
    axis = {
        "tickvals": labels[::24],
        "ticktext": [label.split()[0] for label in labels[::24]],
        "showgrid": True,
    }
    return Chart(title, figure(*traces, y_title=_("kWh an hour"), xaxis=axis, yaxis_rangemode="tozero"))
