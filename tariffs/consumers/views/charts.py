"""The charts of a study's clusters and of a type consumer's model."""

import numpy as np
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext as _

from portal.calendar.calc import DAY_TYPE_LABELS, Hours
from portal.charts import COLOURS, HOURS, BarChart, HeatMap, Histogram, LineChart, Series, month_labels
from tariffs.consumers.calc.distributions import Distributions, runs
from tariffs.consumers.calc.fitting import FAMILIES
from tariffs.consumers.calc.mixtures import Mixture
from tariffs.consumers.calc.model import Model
from tariffs.consumers.queries.studies import ClusterRow

WORKING_DAYS = slice(0, 5)


def segment_charts(rows: list[ClusterRow]) -> list[LineChart]:
    """Each segment's working day and year. Merged clusters are drawn as one, weighted by energy."""
    segments: dict[str, list[ClusterRow]] = {}
    for row in rows:
        segments.setdefault(row.cluster.name or str(row.cluster.number), []).append(row)

    days = []
    years = []
    for name, clusters in segments.items():
        weights = [row.energy_share for row in clusters]
        # [month, weekday, hour]
        centre = np.average([row.centre for row in clusters], axis=0, weights=weights)
        days.append(Series(name, centre[:, WORKING_DAYS].mean(axis=(0, 1))))
        years.append(Series(name, centre.mean(axis=(1, 2))))
    return [
        LineChart(_("Working day"), HOURS, days, y_title=_("Load, mean = 1")),
        LineChart(_("Through the year"), month_labels(), years, y_title=_("Load, mean = 1")),
    ]


def week_chart(row: ClusterRow) -> HeatMap:
    weekdays = list(WEEKDAYS_ABBR.values())
    return HeatMap(
        _("Typical week of each month"),
        [f"{weekday} {hour}" for weekday in weekdays for hour in HOURS],
        month_labels(),
        row.centre.reshape(12, -1).round(3),
        ticks={f"{weekday} 12:00": weekday for weekday in weekdays},
        note=_("Load, mean = 1"),
    )


def profile_charts(model: Model, hours: Hours, month: int) -> list[LineChart]:
    days = np.datetime64(hours.first_day) + np.arange(hours.day_count)
    daily = [Series("kWh", np.bincount(hours.day, model.active.profile(hours)))]
    if model.reactive:
        daily.append(Series("kvarh", np.bincount(hours.day, model.reactive.profile(hours))))
    units = " / ".join(series.name for series in daily)
    typical_days = [
        Series(day_type, kw)
        for day_type, kw in zip(DAY_TYPE_LABELS.values(), model.hourly.mean[month - 1], strict=True)
    ]
    return [
        LineChart(_("Energy of each day"), days, daily, y_title=units),
        LineChart(_("Mean load in the month"), HOURS, typical_days, y_title="kW"),
    ]


def fit_chart(title: str, found: Distributions, unit: str) -> Histogram:
    """The histogram, with the density of each family that could be fitted."""
    low, high, share = np.array(found.bars()).T
    x = np.linspace(low[0], high[-1], 120)
    densities = []
    for family, name in enumerate(FAMILIES.values()):
        if np.isfinite(found.error[family]):
            density = Mixture.unpack(found.families[family]).density(x)
            width = 3 if family == found.best else 1.2
            densities.append(Series(name, density, x=x.round(3), colour=COLOURS[family], width=width))
    return Histogram(
        title,
        (low + high) / 2,
        high - low,
        Series(_("Histogram"), share / (high - low), colour="#c9d8e8"),
        densities,
        x_title=unit,
        y_title=_("Density"),
        note=_("The thick line is the best fit. Bars with too few customers are joined."),
    )


def monthly_chart(model: Model) -> LineChart:
    mean_kwh = model.active.monthly.mean
    deviation_kwh = model.active.monthly.deviation
    return LineChart(
        _("Monthly energy"),
        month_labels(),
        [Series(_("Mean"), mean_kwh, (mean_kwh - deviation_kwh).clip(0), mean_kwh + deviation_kwh)],
        y_title="kWh",
        note=_("The band is one standard deviation each way."),
    )


def _shares_by_hour(shares: np.ndarray) -> dict[str, float]:
    return {f"{first:02}–{end:02}": share for first, end, share in runs(shares)}


def _shares_by_month(shares: np.ndarray) -> dict[str, float]:
    months = month_labels()
    labelled = {}
    for first, end, share in runs(shares):
        label = months[first] if end == first + 1 else f"{months[first]}–{months[end - 1]}"
        labelled[label] = share
    return labelled


def timing_charts(model: Model, is_yearly: bool) -> list[BarChart]:
    """When peaks fall. A chart is left out if all its customers had to be joined into one bar."""
    yearly_peak_hours, monthly_peak_hours = model.peak_hours
    timings = {}
    if is_yearly:
        timings[_("Hour of the yearly peak")] = _shares_by_hour(yearly_peak_hours)
        timings[_("Month of the yearly peak")] = _shares_by_month(model.peak_months)
    timings[_("Hour of the monthly peaks")] = _shares_by_hour(monthly_peak_hours)

    note = _("Bars with too few customers are joined.")
    return [
        BarChart(
            title, list(shares), [Series("%", 100 * np.array([*shares.values()]))], y_title="%", note=note
        )
        for title, shares in timings.items()
        if len(shares) > 1
    ]


# Names of 0.1.0
month_names = month_labels
