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
    return [row.dated for row in ApprovedTariff.objects.filter(valid_from__lt=day)]


def change_dates() -> list[date]:
    return list(ApprovedTariff.objects.order_by("valid_from").values_list("valid_from", flat=True).distinct())


@dataclass(frozen=True)
class TypeBill:
    """A type consumer's yearly bill. Without a `statement`, the notes say why."""

    model: TypeModel
    statement: Statement | None
    notes: list[Text]

    @property
    def cents_per_kwh(self) -> float | None:
        return 100 * float(self.statement.total_eur) / self.model.annual_kwh if self.statement else None

    def component_eur(self, *components: str) -> float | None:
        items = self.statement.items if self.statement else None
        return None if items is None else float(sum(i.eur for i in items if i.line.component in components))


def type_bill(model: TypeModel, tariff: Tariff | Schedule, hours: Hours) -> TypeBill:
    try:
        bills = price(tariff, TypeLoad(hours, model_of(model), model.fuse))
    except InputError as error:
        return TypeBill(model, None, [error.message])
    return TypeBill(model, bills.statement(), list(bills.notes))


def type_bills(models: Iterable[TypeModel], tariffs: Iterable[Dated], hours: Hours) -> list[TypeBill]:
    """A year at each group's last tariff in `tariffs`."""
    by_group = {dated.group: dated.tariff for dated in tariffs}
    return [type_bill(m, by_group[m.tariff_group], hours) for m in models if m.tariff_group in by_group]


def statistics_sheet(bills: Iterable[TypeBill]) -> Sheet:
    totals = ["net_eur", "vat_eur", "total_eur"]
    columns = [
        "type_consumer",
        "model",
        "tariff_group",
        "annual_kwh",
        *(f"{c}_eur" for c in COMPONENTS),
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
    return Sheet(
        "prices", ["tariff_group", "valid_from", "component", "line", "unit", "eur", "vat_pct"], rows
    )
