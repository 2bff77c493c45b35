"""The charts of the loss pages."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from clp.settlement.queries import ReleasedBalance
from losses.queries.balances import Filed, YearOutturn
from losses.queries.comparison import Company
from portal.calendar.calc import KOSOVO_ZONE
from portal.charts import (
    BarChart,
    Colour,
    Flow,
    FlowChart,
    LineChart,
    Series,
)
from portal.known_names import voltage_name
from portal.templatetags.portal import num, percent


def _loss_parts(row: Mapping[str, Any]) -> list[tuple[str, str, float]]:
    if row["technical_kwh"] is None:
        return [(_("Loss, not split"), Colour.GREY, row["technological_kwh"])]
    return [
        (_("Technical loss"), Colour.ORANGE, row["technical_kwh"]),
        (_("Commercial loss"), Colour.RED, row["commercial_kwh"]),
    ]


def sankey(filed: Filed) -> FlowChart:
    rows = filed.rows()
    flows_kwh = []
    for row, below in zip(rows, [*rows[1:], rows[-1]], strict=True):
        name = voltage_name(row["name"])
        flows_kwh += [
            Flow(_("Received"), name, Colour.BLUE, row["received_kwh"]),
            Flow(name, _("Delivered"), Colour.GREEN, row["sent_kwh"] - row["own_use_kwh"]),
            Flow(name, voltage_name(below["name"]), Colour.BLUE, row["passed_down_kwh"]),
            *(Flow(name, *part) for part in _loss_parts(row)),
        ]
    note = _("In GWh. Own use of substations is drawn as a loss.")
    if any(flow.amount < 0 for flow in flows_kwh):
        note = f"{note} {_('A negative loss cannot be drawn.')}"
    flows_gwh = [flow._replace(amount=flow.amount / 1e6) for flow in flows_kwh if flow.amount > 0]
    return FlowChart(_("Where the energy goes"), flows_gwh, y_title="GWh", note=note)


def by_level(filed: Filed) -> BarChart:
    rows = filed.rows()
    losses_pct: dict[tuple[str, str], NDArray[np.float64]] = {}
    for level, row in enumerate(rows):
        for label, colour, kwh in _loss_parts(row):
            by_levels = losses_pct.setdefault((label, colour), np.full(len(rows), np.nan))
            by_levels[level] = 100 * kwh / filed.totals["received_kwh"]
    return BarChart(
        _("Technical and commercial losses"),
        [voltage_name(row["name"]) for row in rows],
        [Series(label, pct, colour=colour) for (label, colour), pct in losses_pct.items()],
        stacked=True,
        x_title=_("Voltage level"),
        y_title=_("% of the energy received"),
        always_legend=True,
    )


def residual(title: str, hours: ReleasedBalance, filed: Filed) -> LineChart:
    """Settlement's hourly residual beside a filed loss, from its first known hour to its last."""
    known = np.flatnonzero(np.isfinite(hours.hourly_residual_kwh))
    span = slice(known[0], known[-1] + 1)
    system_kwh = hours.hourly_system_kwh[span]
    pct = 100 * hours.hourly_residual_kwh[span] / np.where(system_kwh > 0, system_kwh, np.nan)
    x = hours.start_utc[span].tz_convert(KOSOVO_ZONE).tz_localize(None).to_numpy()
    name = _("Filed for %(period)s") % {"period": filed.period}
    lines = [
        Series(_("Residual in settlement"), pct.round(2), width=1),
        Series(name, [filed.loss_pct] * 2, x=x[[0, -1]], width=3),
    ]
    note = _(
        "The residual is system load less all suppliers' loads: losses and the profiles' error. "
        "Over %(hours)s settled hours it is %(residual)s, against %(filed)s%% filed."
    )
    values = {
        "hours": num(len(known)),
        "residual": percent(hours.residual_share, 2),
        "filed": num(filed.loss_pct, 2),
    }
    return LineChart(
        title, x, lines, x_title=_("Kosovo time"), y_title=_("% of the energy received"), note=note % values
    )


def _levels_pct(outturns: Sequence[YearOutturn], *, provisional: bool) -> list[float | None]:
    levels = [outturn.level for outturn in outturns]
    return [float(level.pct) if level and level.is_provisional == provisional else None for level in levels]


def years(outturns: Sequence[YearOutturn]) -> BarChart:
    outturns = sorted(outturns, key=lambda outturn: outturn.year)
    actual_pct = [outturn.filed.loss_pct if outturn.filed else None for outturn in outturns]
    style: dict[str, Any] = {"colour": Colour.ORANGE, "width": 3, "marker": "circle"}
    levels = [
        Series(_("Approved level"), _levels_pct(outturns, provisional=False), **style),
        Series(_("Provisional"), _levels_pct(outturns, provisional=True), dotted=True, **style),
    ]
    return BarChart(
        _("Losses against the approved level"),
        [outturn.year for outturn in outturns],
        [Series(_("Actual loss"), actual_pct)],
        lines=[level for level in levels if any(pct is not None for pct in level.y)],
        x_title=_("Year"),
        y_title=_("% of the energy received"),
        always_legend=True,
    )


def side_by_side(companies: Sequence[Company]) -> LineChart:
    filed_years = [year for company in companies for year in company.losses_pct]
    span = range(min(filed_years, default=0), max(filed_years, default=-1) + 1)
    return LineChart(
        _("Actual losses by year"),
        span,
        [
            Series(company.name, [company.losses_pct.get(year) for year in span], marker="circle")
            for company in companies
        ],
        x_title=_("Year"),
        y_title=_("% of the energy received"),
        always_legend=True,
    )


# Names of 0.1.0
BLUE = Colour.BLUE
ORANGE = Colour.ORANGE
GREEN = Colour.GREEN
RED = Colour.RED
GREY = Colour.GREY
