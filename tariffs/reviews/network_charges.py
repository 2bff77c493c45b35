"""What a supplier owes for the distribution network: its energy by voltage times the approved charges."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from clp.settlement.formats import DATED_COLUMNS
from clp.settlement.models import SupplierDay
from clp.settlement.queries.access import released_days, supplier_days
from portal.accounts.models import Organisation, Role, User
from portal.calendar.calc import add_months
from portal.numbers import rounded
from portal.tables.write import Sheet
from portal.text import Text, msg
from tariffs.revenue.calc.parts import DSO, LEVELS
from tariffs.reviews.models import ApprovedFigure
from tariffs.reviews.queries import approved_figures

CHARGE_READERS = (Role.DSO, Role.ERO, Role.SUPPLIER)
LEVEL_NAMES = dict(zip(LEVELS, (msg("35 kV"), msg("10 or 20 kV"), msg("0.4 kV")), strict=True))


@dataclass(frozen=True)
class ChargeLine:
    """One supplier's energy at one level, over the days of a month on which one charge held."""

    supplier: Organisation
    level: str
    first_day: date
    last_day: date
    kwh: int
    charge: ApprovedFigure | None

    @property
    def level_name(self) -> Text:
        return LEVEL_NAMES[self.level]

    @property
    def eur(self) -> Decimal | None:
        """None where no charge was approved."""
        if not self.charge:
            return None
        return rounded(self.kwh * self.charge.value / 100, 2)


@dataclass(frozen=True)
class NetworkCharges:
    """The lines of some statements.

    `missing_days` have no released run, or only one that did not keep energy by voltage.
    """

    lines: list[ChargeLine]
    missing_days: int

    @property
    def kwh(self) -> int:
        return sum(line.kwh for line in self.lines)

    @property
    def eur(self) -> Decimal | None:
        """None if any line lacks its charge."""
        amounts = [line.eur for line in self.lines if line.eur is not None]
        return sum(amounts, Decimal(0)) if len(amounts) == len(self.lines) else None

    def sheet(self) -> Sheet:
        columns = ["supplier", "level", "first_day", "last_day", "kwh", "cents_per_kwh", "eur"]
        rows = [
            [
                line.supplier.code,
                line.level,
                line.first_day,
                line.last_day,
                line.kwh,
                line.charge and line.charge.value,
                line.eur,
            ]
            for line in self.lines
        ]
        return Sheet("network-charges", columns, rows, {"cents_per_kwh": 4, "eur": 2}, DATED_COLUMNS)


def _charge_on(day: date, level: str, approved: Iterable[ApprovedFigure]) -> ApprovedFigure | None:
    """An old charge stays in force until a new one is approved."""
    begun = [figure for figure in approved if figure.name.endswith(f".{level}") and figure.valid_from <= day]
    return begun[-1] if begun else None


def _charges(rows: QuerySet[SupplierDay], first_day: date, end_day: date) -> NetworkCharges:
    approved = list(approved_figures().filter(part=DSO, name__startswith="duos_cents_per_kwh."))
    rows = rows.filter(run_day__in=released_days(first_day, end_day).values("pk")).exclude(voltage_kwh=None)
    suppliers = Organisation.objects.in_bulk()
    daily_kwh: dict[tuple, dict[date, float]] = defaultdict(dict)
    settled_days = set()
    for supplier_id, day, by_voltage in rows.values_list("supplier", "run_day__day", "voltage_kwh"):
        settled_days.add(day)
        for level, kwh in (by_voltage or {}).items():
            # A line ends with its month, and where a new charge begins.
            line = (suppliers[supplier_id], day.replace(day=1), level, _charge_on(day, level, approved))
            daily_kwh[line][day] = kwh

    lines = [
        ChargeLine(supplier, level, min(days), max(days), round(sum(days.values())), charge)
        for (supplier, _month, level, charge), days in daily_kwh.items()
    ]
    lines.sort(key=lambda line: (line.supplier.code, LEVELS.index(line.level), line.first_day))
    return NetworkCharges(lines, (end_day - first_day).days - len(settled_days))


def monthly_charges(user: User, month: date) -> NetworkCharges:
    """The month's statements of the suppliers whose loads the user may see, as last released."""
    return _charges(supplier_days(user), month, add_months(month, 1))


def outturn_eur(first_day: date, end_day: date) -> Decimal | None:
    """The sum of all statements, or None unless they cover every day with an approved charge."""
    charges = _charges(SupplierDay.objects.all(), first_day, end_day)
    return None if charges.missing_days else charges.eur


# Names of 0.1.0
CENT = Decimal("0.01")
