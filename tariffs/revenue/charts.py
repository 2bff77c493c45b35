from collections.abc import Collection
from typing import Any

import plotly.graph_objects as go
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from portal.charts import COLOURS, Chart, figure
from tariffs.revenue.calc.analysis import SWING_PCT, Bridge
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.terms import term_of

UNIT = gettext_noop("€000")


def revenues(book: Book, activities: Collection[str], years: range) -> Chart:
    labels = [str(year) for year in years]
    bars = [
        go.Bar(x=labels, y=[book.value(part, "mar_keur", year) for year in years], name=str(PARTS[part]))
        for part in activities
    ]
    return Chart(
        _("Allowed revenue"),
        figure(*bars, x_title=_("Tariff year"), y_title=_(UNIT), xaxis_type="category"),
    )


def smoothing(book: Book, part: str, years: range) -> Chart | None:
    if book.value(part, "smoothed_keur", years[0]) is None:
        return None
    lines = [
        go.Scatter(
            x=list(map(str, years)), y=[book.value(part, name, y) for y in years], name=str(book.label(name))
        )
        for name in ("unsmoothed_keur", "smoothed_keur")
    ]
    return Chart(
        _("Smoothing"), figure(*lines, x_title=_("Tariff year"), y_title=_(UNIT), xaxis_type="category")
    )


def waterfall(title: Any, bridge: Bridge | None, start: Any, end: Any) -> Chart | None:
    if bridge is None:
        return None
    amounts = [bridge.start_keur, *(value for _label, value in bridge.steps), bridge.end_keur]
    levels = [sum(amounts[: number + 1]) for number in range(len(amounts) - 1)]
    margin = max(max(levels) - min(levels), abs(bridge.end_keur) / 100) * 0.4
    trace = go.Waterfall(
        x=[str(start), *(str(label) for label, _value in bridge.steps), str(end)],
        y=amounts,
        measure=["absolute", *("relative" for _step in bridge.steps), "total"],
        texttemplate=["%{final:,.0f}", *("%{delta:+,.0f}" for _step in bridge.steps), "%{final:,.0f}"],
        textposition="outside",
        name=_(UNIT),
        increasing_marker_color=COLOURS[1],
        decreasing_marker_color=COLOURS[2],
        totals_marker_color=COLOURS[0],
        connector_line={"color": "#9eabb8", "width": 1},
    )
    shown = [min(levels) - margin, max(levels) + margin]
    layout = {"xaxis_type": "category", "yaxis_range": shown, "hovermode": False, "height": 420}
    return Chart(title, figure(trace, y_title=_(UNIT), **layout), _("The axis does not start at zero."))


def tornado(rows: list[tuple[str, float, float]]) -> Chart | None:
    if not rows:
        return None
    names = [
        _("Assets and projects") if row[0] == "asset_value_keur" else str(term_of(row[0]).label)
        for row in rows
    ]
    bars = [
        go.Bar(y=names, x=[row[side] for row in rows], orientation="h", name=f"{sign}{SWING_PCT}%")
        for side, sign in ((1, "−"), (2, "+"))
    ]
    layout = {"barmode": "overlay", "yaxis_autorange": "reversed", "hovermode": "y unified"}
    note = _("The change in allowed revenue when an input is a tenth lower or higher in every year.")
    return Chart(
        _("Sensitivity"), figure(*bars, x_title=_(UNIT), height=130 + 28 * len(rows), **layout), note
    )
