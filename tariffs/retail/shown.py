"""Tariffs and bills as pages show them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from portal.calendar.calc import DAY_TYPE_LABELS
from portal.known_names import period_name
from portal.templatetags.portal import num
from portal.text import Text
from tariffs.consumers.calc.groups import group_label
from tariffs.consumers.calc.windows import MONTHS as ALL_MONTHS
from tariffs.consumers.calc.windows import SLOTS, clock
from tariffs.consumers.forms import describe_months, describe_window
from tariffs.retail.calc.bills import MONTHS as MONTH_UNIT
from tariffs.retail.calc.bills import YEARS as YEAR_UNIT
from tariffs.retail.calc.bills import Line
from tariffs.retail.calc.schedules import Dated, published_lines
from tariffs.retail.calc.tariff import PeriodWindow, Tariff, coverage

# Stand in a grid of periods where there is none, or more than one.
UNPRICED = -1
TWICE = -2
SHADES = 8


@dataclass(frozen=True)
class Stretch:
    name: str
    shade: str
    start: str
    end: str
    slots: int


def week_picture(windows: Sequence[PeriodWindow]) -> list[tuple[str, list[tuple[Any, list[Stretch]]]]]:
    """For each set of months with the same week, each day type's stretches. Faults are drawn too."""
    periods = list(dict.fromkeys(window.period for window in windows))
    counts = coverage(windows)
    grid = sum((periods.index(window.period) * window.grid() for window in windows), np.zeros_like(counts))
    grid = np.select([counts == 0, counts > 1], [UNPRICED, TWICE], grid)
    names = {**dict(enumerate(map(period_name, periods))), UNPRICED: _("No price"), TWICE: _("Priced twice")}

    def stretches(day: np.ndarray) -> list[Stretch]:
        in_turn = []
        for period, run in groupby(range(SLOTS), lambda slot: int(day[slot])):
            slots = list(run)
            shade = "fault" if period in (UNPRICED, TWICE) else str(period % SHADES)
            in_turn.append(Stretch(names[period], shade, clock(slots[0]), clock(slots[-1] + 1), len(slots)))
        return in_turn

    seasons: dict[bytes, list[int]] = {}
    for month in ALL_MONTHS:
        seasons.setdefault(grid[month - 1].tobytes(), []).append(month)
    picture = []
    for months in seasons.values():
        week = grid[months[0] - 1]
        days: list[tuple[Any, np.ndarray]]
        if (week == week[0]).all():
            days = [(_("Every day"), week[0])]
        else:
            days = list(zip(DAY_TYPE_LABELS.values(), week, strict=True))
        picture.append((describe_months(months), [(label, stretches(day)) for label, day in days]))
    return picture


def price_figure(price: Decimal) -> str:
    """With all its decimals, and at least two."""
    exponent = int(price.normalize().as_tuple().exponent)
    return num(price, max(2, -exponent))


def price_text(eur: Decimal | str, unit: Any) -> str:
    """A price with its unit: energy in cents, as tariffs are published, and the rest in euros."""
    if str(unit) in ("kWh", "kvarh"):
        return f"{price_figure(100 * Decimal(eur))} c/{unit}"
    singular = {str(MONTH_UNIT): pgettext("per", "month"), str(YEAR_UNIT): pgettext("per", "year")}
    return f"{price_figure(Decimal(eur))} €/{singular.get(str(unit), unit)}"


class PriceRow(NamedTuple):
    label: Text
    when: str  # the months and days of a demand charge that does not hold on all
    price: str


def price_row(tariff: Tariff, line: Line) -> PriceRow:
    when = ""
    if line.component == "demand":
        window = tariff.demand[line.path[1]].window
        if len(window.months) < len(ALL_MONTHS) or len(window.days) < len(DAY_TYPE_LABELS):
            when = describe_window(window)
    return PriceRow(line.label, when, price_text(line.price_eur, line.unit))


def shown_tariff(dated: Dated) -> dict[str, Any]:
    """A tariff's prices and week, as retail/_tariff.html shows them."""
    tariff = dated.tariff
    return {
        "dated": dated,
        "label": group_label(dated.group),
        "lines": [price_row(tariff, line) for line in published_lines(tariff)],
        "picture": week_picture(tariff.windows) if len(tariff.periods) > 1 else [],
    }


def shown_bill(bill: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """From `Statement.to_json`."""
    if bill is None:
        return None
    lines = [
        line
        | {
            "label": Text.from_json(line["label"]),
            "unit": unit,
            "price": price_text(line["price_eur"], unit),
            "since": line["since"] and date.fromisoformat(line["since"]),
        }
        for line in bill["lines"]
        for unit in [Text.from_json(line["unit"])]
    ]
    return {**bill, "lines": lines}


def describe_periods(tariff: Tariff) -> list[str]:
    """In words, what the picture of the week shows."""
    sentences = []
    if len(tariff.periods) > 1:
        sentences += [
            f"{period_name(window.period)}: {describe_window(window)}." for window in tariff.windows
        ]
    if len(tariff.blocks) > 1 and tariff.block_sharing == "time_order":
        sentences.append(_("Blocks fill in time order."))
    return sentences
