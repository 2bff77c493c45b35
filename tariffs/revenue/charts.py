"""The charts of a scenario's pages."""

from collections.abc import Collection, Sequence
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from portal.charts import BarChart, LineChart, Series, Waterfall
from tariffs.revenue.calc.analysis import SWING_PCT, Bridge, Swing
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.terms import term_of

UNIT = gettext_noop("€000")


def revenues(book: Book, activities: Collection[str], years: range) -> BarChart:
    bars = [
        Series(PARTS[part], [book.value(part, "mar_keur", year) for year in years]) for part in activities
    ]
    return BarChart(_("Allowed revenue"), years, bars, x_title=_("Tariff year"), y_title=_(UNIT))


def smoothing(book: Book, part: str, years: range) -> LineChart | None:
    if book.value(part, "smoothed_keur", years[0]) is None:
        return None
    lines = [
        Series(book.label(name), [book.value(part, name, year) for year in years])
        for name in ("unsmoothed_keur", "smoothed_keur")
    ]
    return LineChart(_("Smoothing"), years, lines, x_title=_("Tariff year"), y_title=_(UNIT), from_zero=False)


def waterfall(title: Any, bridge: Bridge | None, start: Any, end: Any) -> Waterfall | None:
    if bridge is None:
        return None
    return Waterfall(
        title,
        [start, *(label for label, _keur in bridge.steps), end],
        [bridge.start_keur, *(keur for _label, keur in bridge.steps), bridge.end_keur],
        y_title=_(UNIT),
        height_px=420,
        note=_("The axis does not start at zero."),
    )


def _input_name(term: str) -> str:
    return _("Assets and projects") if term == "asset_value_keur" else str(term_of(term).label)


def tornado(rows: Sequence[Swing]) -> BarChart | None:
    if not rows:
        return None
    terms, if_lower_keur, if_higher_keur = zip(*rows, strict=True)
    return BarChart(
        _("Sensitivity"),
        [_input_name(term) for term in terms],
        [Series(f"−{SWING_PCT}%", if_lower_keur), Series(f"+{SWING_PCT}%", if_higher_keur)],
        horizontal=True,
        y_title=_(UNIT),
        note=_("The change in allowed revenue when an input is a tenth lower or higher in every year."),
    )
