"""Where a bill goes, as the calculator and the home page show it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from portal.charts import BarChart, Colour, Series
from portal.text import Text
from tariffs.retail.calc.bills import Statement
from tariffs.retail.calc.destinations import DESTINATIONS, split_bill
from tariffs.retail.queries.destinations import shares_on

COLOURS = {
    "energy": Colour.BLUE,
    "energy_and_supply": Colour.BLUE,
    "transmission": Colour.VIOLET,
    "distribution": Colour.GREEN,
    "losses": Colour.ORANGE,
    "supply": Colour.SKY,
    "bad_debt": Colour.PLUM,
    "vat": Colour.GREY,
}


class SplitRow(NamedTuple):
    label: Text
    pays_for: Text
    colour: str
    eur: Decimal
    cents_of_euro: int


@dataclass(frozen=True)
class BillSplit:
    rows: list[SplitRow]
    total_eur: Decimal
    revenue_from: date

    def chart(self) -> BarChart:
        cents = Series(
            _("Cents of each euro"),
            [row.cents_of_euro for row in self.rows],
            bar_colours=[row.colour for row in self.rows],
            bar_labels=[f"{row.cents_of_euro} c" for row in self.rows],
        )
        note = _("By the revenues approved from %(day)s, for all customers on regulated prices together.")
        return BarChart(
            _("Where each euro goes"),
            [row.label for row in self.rows],
            [cents],
            horizontal=True,
            y_title=_("Cents of each euro"),
            note=note % {"day": date_format(self.revenue_from)},
            # Leaves room on a phone for the label of the longest bar.
            y_top=1.35 * max(row.cents_of_euro for row in self.rows),
            height_px=90 + 42 * len(self.rows),
        )


def bill_split(statement: Statement, day: date) -> BillSplit | None:
    """Where each euro of a bill goes. None if the revenues are not decided, or there is nothing to pay."""
    revenue = shares_on(day)
    if not revenue:
        return None
    parts = split_bill(statement, revenue.shares)
    if not parts:
        return None
    rows = [
        SplitRow(*DESTINATIONS[part.destination], COLOURS[part.destination], part.eur, part.cents_of_euro)
        for part in parts
    ]
    return BillSplit(rows, statement.total_eur, revenue.valid_from)
