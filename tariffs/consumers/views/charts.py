from typing import Any

import numpy as np
import plotly.graph_objects as go
from django.utils.dates import MONTHS_3, WEEKDAYS_ABBR
from django.utils.translation import gettext as _

from portal.calendar.calc import DAY_TYPE_LABELS, Hours
from portal.charts import COLOURS, HEAT_SCALE, Chart, band, figure
from tariffs.consumers.calc.distributions import Distributions, runs
from tariffs.consumers.calc.fitting import FAMILIES
from tariffs.consumers.calc.mixtures import Mixture
from tariffs.consumers.calc.model import Model
from tariffs.consumers.queries.studies import ClusterRow

HOURS = [f"{hour:02}:00" for hour in range(24)]


def month_names() -> list[str]:
    return [str(name).capitalize() for name in MONTHS_3.values()]


def _lines(title: str, x: Any, series: dict[Any, Any], y_title: str, note: str = "") -> Chart:
    traces = [go.Scatter(x=x, y=y, name=str(name), mode="lines") for name, y in series.items()]
    return Chart(title, figure(*traces, y_title=y_title, yaxis_rangemode="tozero", xaxis_nticks=8), note)


def segment_charts(rows: list[ClusterRow]) -> list[Chart]:
    """Merged clusters are drawn as one, weighted by energy."""
    segments: dict[str, list[ClusterRow]] = {}
    for row in rows:
        segments.setdefault(row.cluster.name or f"{row.cluster.number}", []).append(row)
    centres = {
        name: np.average([row.centre for row in own], axis=0, weights=[row.energy_share for row in own])
        for name, own in segments.items()
    }
    unit = _("Load, mean = 1")
    return [
        _lines(
            _("Working day"), HOURS, {name: c[:, :5].mean(axis=(0, 1)) for name, c in centres.items()}, unit
        ),
        _lines(
            _("Through the year"),
            month_names(),
            {name: c.mean(axis=(1, 2)) for name, c in centres.items()},
            unit,
        ),
    ]


def week_chart(row: ClusterRow) -> Chart:
    x = [f"{WEEKDAYS_ABBR[day]} {hour}" for day in range(7) for hour in HOURS]
    heat = go.Heatmap(
        x=x, y=month_names(), z=row.centre.reshape(12, -1).round(3), colorscale=HEAT_SCALE, zmin=0
    )
    layout = {"xaxis_dtick": 24, "yaxis_autorange": "reversed", "hovermode": "closest"}
    return Chart(_("Typical week of each month"), figure(heat, **layout), _("Load, mean = 1"))


def profile_charts(model: Model, hours: Hours, month: int) -> list[Chart]:
    kwh = model.active.profile(hours)
    days = np.datetime64(hours.first_day) + np.arange(hours.day_count)
    daily = {"kWh": np.bincount(hours.day, kwh)}
    if model.reactive:
        daily["kvarh"] = np.bincount(hours.day, model.reactive.profile(hours))
    typical = dict(zip(DAY_TYPE_LABELS.values(), model.hourly.mean[month - 1], strict=True))
    by_day = _lines(_("Energy of each day"), days, daily, " / ".join(daily))
    by_day.figure.update_layout(xaxis={"tickformat": "%b", "hoverformat": "%e %b %Y"})
    return [
        by_day,
        _lines(_("Mean load in the month"), HOURS, typical, "kW"),
    ]


def fit_chart(title: str, found: Distributions, unit: str) -> Chart:
    low, high, share = np.array(found.bars()).T
    bars = {"x": (low + high) / 2, "y": share / (high - low), "width": high - low, "marker_color": "#c9d8e8"}
    traces, x = (
        [go.Bar(name=_("Histogram"), marker_line_color="#fff", **bars)],
        np.linspace(low[0], high[-1], 120),
    )
    for index, name in enumerate(FAMILIES.values()):
        if np.isfinite(found.error[index]):
            line = {"color": COLOURS[index], "width": 3 if index == found.best else 1.2}
            density = Mixture.unpack(found.families[index]).density(x)
            traces.append(go.Scatter(x=x.round(3), y=density, name=str(name), mode="lines", line=line))
    note = _("The thick line is the best fit. Bars with too few customers are joined.")
    return Chart(title, figure(*traces, x_title=unit, y_title=_("Density"), hovermode="closest"), note)


def monthly_chart(model: Model) -> Chart:
    mean, deviation, x = model.active.monthly.mean, model.active.monthly.deviation, month_names()
    traces = band(x, (mean - deviation).clip(0), mean + deviation, _("Deviation"))
    traces.append(go.Scatter(x=x, y=mean, name=_("Mean"), line_color=COLOURS[0]))
    note = _("The band is one standard deviation each way.")
    return Chart(_("Monthly energy"), figure(*traces, y_title="kWh", yaxis_rangemode="tozero"), note)


def timing_charts(model: Model, is_yearly: bool) -> list[Chart]:
    """Without those in which all customers had to be joined into one bar."""
    months, note = month_names(), _("Bars with too few customers are joined.")

    def chart(title: str, bars: dict[str, float]) -> list[Chart]:
        trace = go.Bar(x=list(bars), y=[100 * share for share in bars.values()])
        return [Chart(title, figure(trace, y_title="%", xaxis_type="category"), note)] * (len(bars) > 1)

    yearly, monthly = ({f"{a:02}–{b:02}": share for a, b, share in runs(row)} for row in model.peak_hours)
    by_month = {
        months[a] if b == a + 1 else f"{months[a]}–{months[b - 1]}": share
        for a, b, share in runs(model.peak_months)
    }
    of_year = [*chart(_("Hour of the yearly peak"), yearly), *chart(_("Month of the yearly peak"), by_month)]
    return [*(of_year if is_yearly else []), *chart(_("Hour of the monthly peaks"), monthly)]
