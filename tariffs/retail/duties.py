from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from portal.casework.obligations import Duty, Filings
from tariffs.retail.cases import RetailTariff
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.queries import find_reference, holders, tariff_year


def duties(today: date) -> Iterator[Duty]:
    """The coming tariff year's application, once ERO has a revenue model for it."""
    year = tariff_year(today) + 1
    kind = RetailTariff()
    if (supplier := holders().get(SUPPLIER)) and find_reference(year):
        title, due = kind.opening(supplier, str(year))
        yield Filings(kind.name).duty(
            supplier, year, title, kind.article, due, reverse("retail:lists"), remind_days=30
        )
