"""The groups against the system load (Art. 16.2.3), as blocks for the page and the report."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clp.series.calc import Floats
from clp.series.charts import local_times
from clp.system.models import Analysis
from portal.calendar.calc import add_months
from portal.charts import AreaChart, BarChart, LineChart, Series
from portal.reports.blocks import Paragraph, ReportBlock, Table
from portal.templatetags.portal import percent

STACKED = 5


def _stack(analysis: Analysis, values: Floats) -> list[Series]:
    """The largest groups, then the rest as one: more bands than that cannot be told apart."""
    groups = analysis.figures["groups"]
    order = sorted(range(len(groups)), key=lambda row: -groups[row]["energy_kwh"])
    series = [Series(analysis.label(groups[row]["code"]), values[row]) for row in order[:STACKED]]
    if smaller := order[STACKED:]:
        series.append(Series(_("Other groups"), values[smaller].sum(0)))
    return series


def week_of(analysis: Analysis, day: date | None = None) -> date:
    """The first of the seven days shown: by default those around the highest peak."""
    hours = analysis.build.hours
    if not day:
        peak_hour = analysis.figures["peaks"][0] // 4
        day = hours.first_day + timedelta(days=int(hours.day[peak_hour]) - 3)
    return min(max(day, hours.first_day), hours.end_day - timedelta(days=7))


def _week(analysis: Analysis, first_day: date) -> AreaChart:
    impact = analysis.impact
    hours = analysis.build.hours
    in_week = (hours.day - (first_day - hours.first_day).days) // 7 == 0
    return AreaChart(
        _("Groups and system load in the week from %(day)s") % {"day": date_format(first_day)},
        local_times(hours.start_utc[in_week], hours.zone).to_numpy(),
        _stack(analysis, impact.groups_kwh[:, in_week] / 1000),
        [
            Series(_("System load"), impact.system_kwh[in_week] / 1000),
            Series(_("Residual"), impact.residual_kwh[in_week] / 1000),
        ],
        y_title="MW",
    )


def _residual_by_hour(analysis: Analysis) -> LineChart:
    impact = analysis.impact
    hours = analysis.build.hours
    series = []
    table = pd.DataFrame({"residual": impact.residual_kwh, "system": impact.system_kwh})
    for name, months in ((_("December to February"), [12, 1, 2]), (_("June to August"), [6, 7, 8])):
        in_season = np.isin(hours.month, months)
        means = table[in_season].groupby(hours.hour[in_season]).mean()
        residual_pct = 100 * means["residual"] / means["system"].where(means["system"] > 0)
        series.append(Series(name, residual_pct.to_numpy()))
    return LineChart(
        _("Residual by hour of the day"),
        range(24),
        series,
        x_title=_("Hour"),
        y_title=_("% of system load"),
        note=_(
            "Technical losses rise with the load. Any other pattern points to profile error or unmetered use."
        ),
    )


def impact_blocks(analysis: Analysis, day: date | None = None) -> list[ReportBlock]:
    """A summary, the week from `day`, the balance by month, and the residual by hour of the day."""
    impact = analysis.impact
    figures = analysis.figures
    months = [add_months(impact.hours.first_day, month) for month in range(12)]
    groups_mwh = impact.by_month(impact.groups_kwh) / 1000
    system_mwh = impact.by_month(impact.system_kwh) / 1000
    names = [date_format(month, "M y") for month in months]
    totals = [
        *zip(names, system_mwh, groups_mwh.sum(0), strict=True),
        (_("Total"), np.nansum(system_mwh), np.nansum(groups_mwh)),
    ]
    rows = [
        [name, system, groups, system - groups, 100 * (1 - groups / system) if system > 0 else None]
        for name, system, groups in totals
    ]
    summary = _(
        "The residual, which is losses and profile error, is %(residual)s of the system load. Scaled up by "
        "that share, the groups miss the hourly system load by %(error)s on average."
    ) % {"residual": percent(figures["residual_share"]), "error": percent(figures["shape_error"])}
    return [
        Paragraph(summary, key=True),
        Paragraph(
            _("Each group's measured hours are scaled to all its customers by their energy in the register."),
            note=True,
        ),
        _week(analysis, week_of(analysis, day)),
        BarChart(
            _("Energy by month"),
            [date_format(month, "M") for month in months],
            _stack(analysis, groups_mwh),
            stacked=True,
            lines=[Series(_("System load"), system_mwh)],
            y_title="MWh",
        ),
        Table(
            [_("Month"), _("System load, MWh"), _("Groups, MWh"), _("Residual, MWh"), _("Residual, %")],
            rows,
            _("Balance by month"),
            [0, 0, 0, 0, 1],
            total=True,
        ),
        _residual_by_hour(analysis),
    ]
