"""Companies side by side, and the trends that may serve as a benchmark. Only approved balances count."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from statistics import fmean

from losses.calc.normative import trend_before
from losses.models import Comparator
from losses.queries.balances import Filed, all_filed, companies
from losses.queries.levels import approvals, by_company, level_among
from portal.accounts.models import Organisation


@dataclass(frozen=True)
class Company:
    """A company's yearly losses and its level. It is one that files here, or else a comparator."""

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
    """The companies with an approved yearly balance, and then the comparators."""
    losses_pct: dict[int, dict[int, float]] = defaultdict(dict)
    for version in all_filed(approved_only=True).exclude(case__key__contains="Q"):
        losses_pct[version.case.organisation_id][int(version.case.key)] = Filed(version.snapshot).loss_pct
    approvals_of = by_company(approvals())

    compared = []
    for company in companies():
        if by_year := losses_pct.get(company.pk):
            level = level_among(approvals_of.get(company, []), max(by_year))
            compared.append(
                Company(company.name, by_year, level.pct if level else None, organisation=company)
            )
    for other in Comparator.objects.all():
        if other.reported_pct:
            compared.append(Company(other.name, other.losses_pct, other.normative_pct, comparator=other))
    return compared


@dataclass(frozen=True)
class Benchmark:
    """A falling trend that may stand in for a company's own. `is_own` marks one from its own past."""

    name: str
    test_year: int
    trend: float
    is_own: bool

    @property
    def years(self) -> str:
        return f"{self.test_year - 3}–{self.test_year - 1}"


def benchmarks(organisation: Organisation | None) -> list[Benchmark]:
    """Falling trends: of comparators, of companies of the same kind, and in the company's own past."""
    offered = []
    for company in side_by_side():
        if organisation and company.organisation and company.organisation.kind != organisation.kind:
            continue
        is_own = organisation is not None and company.organisation == organisation
        test_years = sorted(company.losses_pct, reverse=True) if is_own else [company.last_year]
        for test_year in test_years:
            trend = trend_before(company.losses_pct, test_year)
            if trend and trend > 0:
                offered.append(Benchmark(company.name, test_year, trend, is_own))
                break
    return offered


def mean_trend(offered: list[Benchmark]) -> float | None:
    """The mean trend of the other companies, or None if there is none."""
    others = [benchmark.trend for benchmark in offered if not benchmark.is_own]
    return fmean(others) if others else None
