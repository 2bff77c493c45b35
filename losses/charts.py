from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from django.utils.translation import gettext as _

from clp.settlement.queries import ReleasedBalance
from losses.queries.balances import Filed, YearOutturn
from losses.queries.comparison import Company
from portal.calendar.calc import KOSOVO_ZONE
from portal.charts import COLOURS, Chart, figure
from portal.known_names import voltage_name
from portal.templatetags.portal import num, percent

BLUE, ORANGE, GREEN, RED, GREY = (COLOURS[index] for index in (0, 1, 2, 6, 8))


def _loss_parts(row: Mapping[str, Any]) -> list[tuple[str, str, float]]:
    if row["technical_kwh"] is None:
        return [(_("Loss, not split"), GREY, row["technological_kwh"])]
    return [
        (_("Technical loss"), ORANGE, row["technical_kwh"]),
        (_("Commercial loss"), RED, row["commercial_kwh"]),
    ]


def _pale(colour: str) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:], 16)},0.3)"


def sankey(filed: Filed) -> Chart:
    rows, links = filed.rows(), []
    for row, below in zip(rows, [*rows[1:], rows[-1]], strict=True):
        name = voltage_name(row["name"])
        links += [
            (_("Received"), name, BLUE, row["received_kwh"]),
            (name, _("Delivered"), GREEN, row["sent_kwh"] - row["own_use_kwh"]),
            (name, voltage_name(below["name"]), BLUE, row["passed_down_kwh"]),
            *((name, *part) for part in _loss_parts(row)),
        ]
    note = _("In GWh. Own use of substations is drawn as a loss.")
    if any(link[3] < 0 for link in links):
        note = f"{note} {_('A negative loss cannot be drawn.')}"
    links = [link for link in links if link[3] > 0]
    colours = {link[0]: BLUE for link in links} | {link[1]: link[2] for link in links}
    nodes = list(colours)
    trace = go.Sankey(
        node={
            "label": nodes,
            "color": list(colours.values()),
            "pad": 22,
            "thickness": 14,
            "line": {"width": 0},
        },
        link={
            "source": [nodes.index(link[0]) for link in links],
            "target": [nodes.index(link[1]) for link in links],
            "color": [_pale(link[2]) for link in links],
            "value": [link[3] / 1e6 for link in links],
        },
        valueformat=",.3~f",
        valuesuffix=" GWh",
    )
    return Chart(_("Where the energy goes"), figure(trace, y_title="GWh", hovermode="closest"), note)


def by_level(filed: Filed) -> Chart:
    bars: dict[tuple[str, str], dict[str, float]] = {}
    for row in filed.rows():
        for label, colour, kwh in _loss_parts(row):
            bars.setdefault((label, colour), {})[voltage_name(row["name"])] = (
                100 * kwh / filed.totals["received_kwh"]
            )
    traces = [
        go.Bar(x=list(values), y=list(values.values()), name=label, marker_color=colour)
        for (label, colour), values in bars.items()
    ]
    layout = {"barmode": "relative", "showlegend": True, "legend_traceorder": "normal"}
    plot = figure(*traces, x_title=_("Voltage level"), y_title=_("% of the energy received"), **layout)
    plot.update_xaxes(categoryarray=[voltage_name(row["name"]) for row in filed.rows()])
    return Chart(_("Technical and commercial losses"), plot)


def residual(title: str, hours: ReleasedBalance, filed: Filed) -> Chart:
    """From the first hour that has a residual to the last, with gaps as gaps."""
    known = np.flatnonzero(np.isfinite(hours.hourly_residual_kwh))
    span = slice(known[0], known[-1] + 1)
    system_kwh = hours.hourly_system_kwh[span]
    pct = 100 * hours.hourly_residual_kwh[span] / np.where(system_kwh > 0, system_kwh, np.nan)
    x = hours.start_utc[span].tz_convert(KOSOVO_ZONE).tz_localize(None).to_numpy()
    name = _("Filed for %(period)s") % {"period": filed.period}
    plot = figure(
        go.Scatter(x=x, y=pct.round(2), name=_("Residual in settlement"), mode="lines", line_width=1),
        go.Scatter(x=x[[0, -1]], y=[filed.loss_pct] * 2, name=name, mode="lines", line_width=3),
        x_title=_("Kosovo time"),
        y_title=_("% of the energy received"),
    )
    note = _(
        "The residual is system load less all suppliers' loads: losses and the profiles' error. "
        "Over %(hours)s settled hours it is %(residual)s, against %(filed)s%% filed."
    )
    values = {
        "hours": num(len(known)),
        "residual": percent(hours.residual_share, 2),
        "filed": num(filed.loss_pct, 2),
    }
    return Chart(title, plot.update_yaxes(rangemode="tozero"), note % values)


def _by_year(*traces: Any) -> go.Figure:
    plot = figure(*traces, x_title=_("Year"), y_title=_("% of the energy received"), showlegend=True)
    return plot.update_xaxes(type="category", categoryorder="category ascending").update_yaxes(
        rangemode="tozero"
    )


def years(outturns: Sequence[YearOutturn]) -> Chart:
    x = [str(item.year) for item in outturns]
    actual = [item.filed.loss_pct if item.filed else None for item in outturns]
    traces = [go.Bar(x=x, y=actual, name=_("Actual loss"), marker_color=BLUE)]
    for provisional, name, dash in [(False, _("Approved level"), "solid"), (True, _("Provisional"), "dot")]:
        y = [
            float(o.level.pct) if o.level and o.level.is_provisional == provisional else None
            for o in outturns
        ]
        if any(value is not None for value in y):
            line = {"color": ORANGE, "dash": dash, "shape": "hvh", "width": 3}
            traces.append(go.Scatter(x=x, y=y, name=name, mode="lines+markers", line=line))
    return Chart(_("Losses against the approved level"), _by_year(*traces))


def side_by_side(companies: Sequence[Company]) -> Chart:
    traces = []
    for company in companies:
        span = range(min(company.losses_pct), company.last_year + 1)
        y = [company.losses_pct.get(year) for year in span]
        traces.append(go.Scatter(x=list(span), y=y, name=company.name, mode="lines+markers"))
    return Chart(_("Actual losses by year"), _by_year(*traces).update_xaxes(type="linear", dtick=1))
