"""On the home page: a household's prices today, where its bill goes, and news of other prices."""

from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.calendar.calc import KOSOVO_ZONE, add_months, hours_between
from portal.calendar.queries import holidays_of
from portal.front_page import Panel, Place
from portal.known_names import period_name
from portal.memo import once_a_page
from tariffs.consumers.calc.groups import GROUPS, HOUSEHOLDS
from tariffs.consumers.calc.windows import SLOTS, clock
from tariffs.retail.bill_split import bill_split
from tariffs.retail.calc.household import USUAL_DAY_KWH, USUAL_FUSE, USUAL_NIGHT_KWH, estimate_month
from tariffs.retail.calc.schedules import Dated, published_lines
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.queries import approved
from tariffs.retail.queries.applications import proposals
from tariffs.retail.shown import price_figure, price_row


class Rate(NamedTuple):
    """The price of energy in one period of the day, in the first block."""

    period: str
    cents: str
    hours: str
    is_dearest: bool


def _household_tariff(today: date) -> Dated | None:
    rows = once_a_page(("tariffs", today), lambda: approved.approved_on(today))
    return next((row.dated for row in rows if row.group in HOUSEHOLDS), None)


def _hours_by_period(tariff: Tariff, day: date) -> dict[str, list[str]]:
    """The stretches of each period that the day has, such as "22:00–07:00"."""
    half_hours = tariff.period_grid()[day.month - 1, holidays_of().day_type(day)]
    stretches = []
    for period, slots in groupby(range(SLOTS), half_hours.__getitem__):
        run = list(slots)
        stretches.append((tariff.periods[period], clock(run[0]), clock(run[-1] + 1)))

    # The evening's stretch goes on past midnight.
    first_period, _midnight, morning = stretches[0]
    last_period, evening, _end = stretches[-1]
    if len(stretches) > 1 and first_period == last_period:
        stretches = [*stretches[1:-1], (last_period, evening, morning)]

    hours: dict[str, list[str]] = {}
    for period, start, end in stretches:
        hours.setdefault(period, []).append(f"{start}–{end}")
    return hours


def _prices(today: date) -> dict[str, Any]:
    dated = _household_tariff(today)
    if not dated:
        return {}
    tariff = dated.tariff
    hours = _hours_by_period(tariff, today)
    prices_eur = {period: tariff.blocks[0].eur_per_kwh[period] for period in hours}
    rates = [
        Rate(
            period_name(period),
            price_figure(100 * eur),
            ", ".join(hours[period]),
            eur == max(prices_eur.values()),
        )
        for period, eur in prices_eur.items()
    ]
    other_lines = [line for line in published_lines(tariff) if line.path[:2] != ("blocks", 0)]
    other_lines.sort(key=lambda line: line.component != "energy")
    return {
        "dated": dated,
        "group_name": GROUPS[dated.group],
        "rates": rates,
        "usual_kwh": {"day": USUAL_DAY_KWH, "night": USUAL_NIGHT_KWH},
        "first_block_kwh": tariff.blocks[0].up_to_kwh,
        "other_lines": [price_row(tariff, line) for line in other_lines],
    }


def _usual_bill(today: date) -> dict[str, Any] | None:
    dated = _household_tariff(today)
    if not dated:
        return None
    first_day = today.replace(day=1)
    hours = hours_between(first_day, add_months(first_day, 1), KOSOVO_ZONE, holidays_of())
    bills = estimate_month(dated.tariff, dated.tariff, hours, USUAL_DAY_KWH, USUAL_NIGHT_KWH, fuse=USUAL_FUSE)
    split = bill_split(bills.statement(), today)
    if not split:
        return None
    heading = _("A household's bill for %(kwh)s kWh in a month") % {"kwh": USUAL_DAY_KWH + USUAL_NIGHT_KWH}
    return {"split": split, "heading": heading}


def _news(today: date) -> dict[str, Any]:
    next_change = next((day for day in approved.change_dates() if day > today), None)
    return {"proposals": proposals(today), "next_change": next_change}


PANELS = [
    Panel(Place.NEWS, "retail/_front_news.html", _news),
    Panel(Place.PRICES, "retail/_front_prices.html", _prices),
    Panel(Place.BELOW, "retail/_front_bill.html", _usual_bill),
]
