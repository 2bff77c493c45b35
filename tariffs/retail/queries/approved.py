"""Approved tariffs, and what they cost each type consumer."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.tables.write import Sheet
from portal.text import Text
from tariffs.consumers.models import TypeModel
from tariffs.consumers.queries import model_of
from tariffs.retail.calc.bills import COMPONENTS, Statement
from tariffs.retail.calc.engine import Schedule, price
from tariffs.retail.calc.schedules import Dated, published_lines
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.calc.typical import TypeLoad
from tariffs.retail.models import ApprovedTariff


def approved_on(day: date) -> list[ApprovedTariff]:
    """Each group's tariff in force."""
    started = ApprovedTariff.objects.filter(valid_from__lte=day)
    return list(started.order_by("group", "-valid_from", "-pk").distinct("group"))


def approved_before(day: date) -> list[Dated]:
    """Every approved tariff that starts before a day, replaced or not."""
    return [row.dated for row in ApprovedTariff.objects.filter(valid_from__lt=day)]


def change_dates() -> list[date]:
    """The days on which some approved tariff starts, in order."""
    return list(ApprovedTariff.objects.order_by("valid_from").values_list("valid_from", flat=True).distinct())


@dataclass(frozen=True)
class TypeBill:
    """A type consumer's yearly bill. Without a `statement`, the notes say why."""

    model: TypeModel
    statement: Statement | None
    notes: list[Text]

    @property
    def cents_per_kwh(self) -> float | None:
        if not self.statement:
            return None
        return 100 * float(self.statement.total_eur) / self.model.annual_kwh

    def component_eur(self, *components: str) -> float | None:
        if not self.statement:
            return None
        return float(sum(item.eur for item in self.statement.items if item.line.component in components))


def type_bill(model: TypeModel, tariff: Tariff | Schedule, hours: Hours) -> TypeBill:
    """A type consumer's bill for these hours, or the reason why it cannot be priced."""
    try:
        bills = price(tariff, TypeLoad(hours, model_of(model), model.fuse))
    except InputError as error:
        return TypeBill(model, None, [error.message])
    return TypeBill(model, bills.statement(), list(bills.notes))


def type_bills(models: Iterable[TypeModel], tariffs: Iterable[Dated], hours: Hours) -> list[TypeBill]:
    """A year at each group's last tariff in `tariffs`."""
    by_group = {dated.group: dated.tariff for dated in tariffs}
    priced_models = [model for model in models if model.tariff_group in by_group]
    return [type_bill(model, by_group[model.tariff_group], hours) for model in priced_models]


def statistics_sheet(bills: Iterable[TypeBill]) -> Sheet:
    """The price statistics as a table: each type consumer's yearly bill, by component."""
    totals = ["net_eur", "vat_eur", "total_eur"]
    columns = [
        "type_consumer",
        "model",
        "tariff_group",
        "annual_kwh",
        *(f"{component}_eur" for component in COMPONENTS),
        *totals,
    ]
    rows = [
        [
            *(str(bill.model), bill.model.pk, bill.model.tariff_group, bill.model.annual_kwh),
            *map(bill.component_eur, COMPONENTS),
            *(getattr(bill.statement, name, None) for name in totals),
            bill.cents_per_kwh,
        ]
        for bill in bills
    ]
    return Sheet("statistics", [*columns, "cents_per_kwh"], rows, {"cents_per_kwh": 3})


def prices_sheet(tariffs: Iterable[Dated]) -> Sheet:
    """The tariffs as a table, with a row for each price."""
    rows = [
        [
            dated.group,
            dated.valid_from,
            line.component,
            str(line.label),
            str(line.unit),
            line.price_eur,
            line.vat_pct,
        ]
        for dated in tariffs
        for line in published_lines(dated.tariff)
    ]
    columns = ["tariff_group", "valid_from", "component", "line", "unit", "eur", "vat_pct"]
    return Sheet("prices", columns, rows)
