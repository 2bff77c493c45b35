"""Filed balances, their deadlines, and each year against its approved level."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from losses import parameters
from losses.calc.actual import EnergyBalance
from losses.calc.cost import Outturn, loss_cost
from losses.calc.periods import Period
from losses.models import BALANCE, GRID_ROLES, VOLTAGES
from losses.queries.levels import ApprovedLevel, approvals, approved_levels
from portal.accounts.models import Organisation, Role, User
from portal.calculations.calc import Result
from portal.casework import flow
from portal.casework.kinds import Snapshot
from portal.casework.models import Version
from portal.parameters.models import Parameter, ParameterValue


def companies() -> QuerySet[Organisation]:
    """The grid companies, which are the ones that file losses."""
    return Organisation.objects.filter(kind__in=GRID_ROLES).order_by("kind", "name")


def companies_for(user: User) -> QuerySet[Organisation]:
    """The companies whose balances a user may see: all for ERO, and otherwise the user's own."""
    return companies() if user.role == Role.ERO else companies().filter(pk=user.organisation_id or 0)


@dataclass(frozen=True)
class Filed:
    """A balance as a case's snapshot holds it. A draft has no `version`."""

    snapshot: Snapshot
    version: Version | None = None

    @property
    def period(self) -> Period:
        return Period.parse(self.snapshot["period"])

    @cached_property
    def balance(self) -> EnergyBalance:
        return EnergyBalance.parse({"levels": self.snapshot["levels"]})

    @cached_property
    def result(self) -> Result:
        return Result.from_json(self.snapshot["result"])

    @property
    def totals(self) -> dict[str, float]:
        """The calculation's results, by name. Those of one level end in its name."""
        return self.snapshot["result"]["results"]

    @property
    def loss_pct(self) -> float:
        """The loss with own use, in per cent of the energy received. This is what a level limits."""
        return self.totals["technological_pct"]

    def rows(self) -> list[dict[str, Any]]:
        """Each level's filed and worked-out figures. The worked-out loss replaces the stated one."""
        worked = ("loss_kwh", "technological_kwh", "technological_pct", "technical_kwh", "commercial_kwh")
        return [
            level.model_dump() | {name: self.totals.get(f"{name}.{level.name}") for name in worked}
            for level in self.balance.levels
        ]


def all_filed(*, approved_only: bool = False) -> QuerySet[Version]:
    """For each company and period, the last version submitted in a case that still stands."""
    versions = Version.objects.filter(case__kind=BALANCE)
    if approved_only:
        versions = versions.filter(case__state=flow.APPROVED.name)
    return (
        versions.exclude(case__state__in=[flow.REJECTED.name, flow.WITHDRAWN.name])
        .select_related("case")
        .order_by("case__organisation_id", "case__key", "-pk")
        .distinct("case__organisation_id", "case__key")
    )


def filed_by(organisation: Organisation) -> dict[Period, Filed]:
    """A company's balances as last submitted, by period."""
    versions = all_filed().filter(case__organisation=organisation)
    return {Period.parse(version.case.key): Filed(version.snapshot, version) for version in versions}


def yearly_pct(filed: dict[Period, Filed]) -> dict[int, float]:
    """The loss of each filed year, in per cent."""
    return {period.year: item.loss_pct for period, item in filed.items() if not period.quarter}


def level_weights(organisation: Organisation, up_to_year: int) -> dict[str, float]:
    """Each voltage level's loss in the latest yearly balance up to that year; empty if there is none."""
    filed = filed_by(organisation)
    year = max((year for year in yearly_pct(filed) if year <= up_to_year), default=None)
    return {row["name"]: row["technological_kwh"] for row in filed[Period(year)].rows()} if year else {}


class Terms:
    """The loss parameters on any day, from one query."""

    def __init__(self) -> None:
        self._entered = list(ParameterValue.objects.filter(key__startswith="losses."))

    def value(self, parameter: Parameter, day: date) -> Any:
        """A parameter's value on a day."""
        entered = (row.value for row in self._entered if row.key == parameter.key and row.valid_from <= day)
        return next(entered, parameter.default)

    def due(self, period: Period) -> date:
        """The last day on which to file a period's balance."""
        days = self.value(parameters.QUARTER_DAYS if period.quarter else parameters.YEAR_DAYS, period.end_day)
        return period.end_day + timedelta(days=int(days) - 1)

    def window(self, year: int) -> tuple[date, date]:
        """The first and last day for the licence report on `year`."""
        start = date(year + 1, 1, 1)
        opens = start.replace(month=int(self.value(parameters.WINDOW_MONTH, start)))
        return opens, opens + timedelta(days=int(self.value(parameters.WINDOW_DAYS, start)))

    def tolerance_pct(self, period: Period) -> float:
        return float(self.value(parameters.TOLERANCE, period.end_day))

    def level_term(self, test_year: int) -> dict[str, int]:
        """How many years after the test year a level starts, and for how many it holds."""
        day = date(test_year + 1, 1, 1)
        return {
            "lead_years": int(self.value(parameters.LEAD_YEARS, day)),
            "term_years": int(self.value(parameters.TERM_YEARS, day)),
        }


@dataclass(frozen=True)
class YearOutturn:
    """One year's filed loss beside its approved level."""

    year: int
    filed: Filed | None
    level: ApprovedLevel | None
    price_eur_per_mwh: Decimal | None

    @property
    def excess_points(self) -> float | None:
        return self.filed.loss_pct - float(self.level.pct) if self.filed and self.level else None

    @cached_property
    def cost(self) -> Result | None:
        """What the tariffs pay for the year's losses, and the excess. None while a figure is missing."""
        if not self.filed or not self.level or self.price_eur_per_mwh is None:
            return None
        if not 0 <= self.filed.loss_pct < 100:
            return None
        given = Outturn(
            received_kwh=self.filed.totals["received_kwh"],
            actual_pct=self.filed.loss_pct,
            normative_pct=float(self.level.pct),
            price_eur_per_mwh=self.price_eur_per_mwh,
        )
        return loss_cost(given)


def outturns(organisation: Organisation, filed: dict[Period, Filed], this_year: int) -> list[YearOutturn]:
    """Each year's loss beside its level, from the first filed year to this one or the last approved one."""
    first_year = min(yearly_pct(filed), default=this_year)
    terms = Terms()
    levels = approved_levels(organisation, range(first_year, this_year + 20))
    last_year = max(
        [this_year, *(year for year, level in levels.items() if level and not level.is_provisional)]
    )
    return [
        YearOutturn(
            year, filed.get(Period(year)), levels[year], terms.value(parameters.PRICE, date(year, 12, 31))
        )
        for year in range(first_year, last_year + 1)
        if levels[year] or year < this_year
    ]


def voltages_of(organisation: Organisation) -> list[str]:
    """The voltage levels in a company's balances and approvals, or else the usual ones of its kind."""
    used = {level["name"] for item in filed_by(organisation).values() for level in item.snapshot["levels"]}
    used |= {name for item in approvals().filter(organisation=organisation) for name in item.by_level_pct}
    usual = ["35 kV", "10 kV", "0.4 kV"] if organisation.kind == Role.DSO else ["400 kV", "220 kV", "110 kV"]
    return [voltage for voltage in VOLTAGES if voltage in used] or usual
