"""Companies side by side, and the trends that may serve as a benchmark. Only approved balances count."""

from dataclasses import dataclass
from decimal import Decimal
from statistics import fmean

from losses.calc.normative import trend_before
from losses.models import Comparator
from losses.queries.balances import Filed, all_filed, companies
from losses.queries.levels import approvals, level_among
from portal.accounts.models import Organisation


@dataclass(frozen=True)
class Company:
    name: str
    losses_pct: dict[int, float]
    level_pct: Decimal | None
    organisation: Organisation | None = None
    comparator: Comparator | None = None

    @property
    def last_year(self) -> int:
        return max(self.losses_pct)

    @property
    def recent(self) -> list[tuple[int, float]]:
        return sorted(self.losses_pct.items())[-4:]

    @property
    def trend(self) -> float | None:
        """With the last year as the test year."""
        return trend_before(self.losses_pct, self.last_year)


def side_by_side() -> list[Company]:
    years = list(all_filed(approved_only=True).exclude(case__key__contains="Q"))
    approved, found = list(approvals()), []
    for company in companies():
        own = [version for version in years if version.case.organisation_id == company.pk]
        if losses := {int(version.case.key): Filed(version.snapshot).loss_pct for version in own}:
            level = level_among([item for item in approved if item.organisation == company], max(losses))
            found.append(Company(company.name, losses, level.pct if level else None, organisation=company))
    others = [item for item in Comparator.objects.all() if item.reported_pct]
    return found + [
        Company(item.name, item.losses_pct, item.normative_pct, comparator=item) for item in others
    ]


@dataclass(frozen=True)
class Benchmark:
    name: str
    test_year: int
    trend: float
    is_own: bool

    @property
    def years(self) -> str:
        return f"{self.test_year - 3}–{self.test_year - 1}"


def benchmarks(organisation: Organisation | None) -> list[Benchmark]:
    """Falling trends: of comparators, of companies of the same kind, and in the company's own past."""
    found = []
    for company in side_by_side():
        is_own = organisation is not None and company.organisation == organisation
        if organisation and company.organisation and company.organisation.kind != organisation.kind:
            continue
        years = sorted(company.losses_pct, reverse=True) if is_own else [company.last_year]
        trends = ((year, trend_before(company.losses_pct, year)) for year in years)
        if falling := next(((year, trend) for year, trend in trends if trend and trend > 0), None):
            found.append(Benchmark(company.name, *falling, is_own))
    return found


def mean_trend(offered: list[Benchmark]) -> float | None:
    others = [benchmark.trend for benchmark in offered if not benchmark.is_own]
    return fmean(others) if others else None
