"""The normative level, from the test year's loss l₀ and the three years before it, l₃, l₂ and l₁.

average   = (l₃ + l₂ + l₁) / 3
trend     = ((l₃ − l₂) / l₃ + (l₂ − l₁) / l₂) / 2
normative = min((1 − trend) × average, l₀)
"""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor
from statistics import fmean
from typing import Any

from pydantic import Field

from losses.calc.inputs import Percent, Year, impossible
from portal.calculations.calc import Inputs, Result
from portal.numbers import rounded
from portal.text import Text, msg

REFERENCE = "GNERC loss rule, normative losses"
HISTORY_YEARS = 3
PLACES = Decimal("0.01")


class History(Inputs):
    """The inputs of `normative-losses`.

    A benchmark or a study counts only where the company's own trend gives no level.
    """

    actual_loss_pct: dict[Year, Percent]
    test_year: Year
    benchmark_trend: float | None = Field(None, ge=0, lt=1)
    study_pct: Percent | None = None
    lead_years: int = Field(2, ge=1, le=10)
    term_years: int = Field(3, ge=1, le=10)

    @property
    def first_year(self) -> int:
        return self.test_year + self.lead_years

    @property
    def last_year(self) -> int:
        return self.first_year + self.term_years - 1


def trend_of(l3: float, l2: float, l1: float) -> float:
    """The mean yearly fall of three years' losses, oldest first, as a share. A rise is negative."""
    # In exact fractions, because rounding must not lift a trend of zero above it.
    oldest = Fraction(str(l3))
    middle = Fraction(str(l2))
    newest = Fraction(str(l1))
    return float(((oldest - middle) / oldest + (middle - newest) / middle) / 2)


def trend_before(losses_pct: Mapping[int, float], test_year: int) -> float | None:
    """The trend of the three years before `test_year`, or None if one is missing or gives no base."""
    l3 = losses_pct.get(test_year - 3)
    l2 = losses_pct.get(test_year - 2)
    l1 = losses_pct.get(test_year - 1)
    if not l3 or not l2 or l1 is None:
        return None
    return trend_of(l3, l2, l1)


def _earlier_years(given: History) -> dict[int, float]:
    """The losses of up to three years before the test year.

    A history may start late, but may have no hole.
    """
    losses = given.actual_loss_pct
    test_year = given.test_year
    years = range(max(test_year - HISTORY_YEARS, min([test_year, *losses])), test_year + 1)
    for year in years:
        if year not in losses:
            missing = msg("The actual loss of %(year)s is missing.", year=year)
            raise impossible(missing, f"actual_loss_pct.{year}")
    # A full history gives a trend, which divides by its first two years.
    divisor_years = years[:2] if len(years) > HISTORY_YEARS else []
    for year in divisor_years:
        if losses[year] == 0:
            zero = msg("The actual loss of %(year)s is zero, so the trend has no base.", year=year)
            raise impossible(zero, f"actual_loss_pct.{year}")
    return {year: losses[year] for year in years[:-1]}


def normative_losses(given: History) -> Result:
    """The loss that tariffs may recover, in per cent of the energy received, and the years it holds for.

    If the company's trend gives no level and there is no benchmark or study, the result has no
    `normative_pct` and the finding `fallback-required`.
    """
    result = Result()
    earlier = _earlier_years(given)
    if given.benchmark_trend is not None and given.study_pct is not None:
        both = msg("Give a benchmark or a study, not both.")
        raise impossible(both, "study_pct")

    def step(
        name: str, value: float, label: Text, formula: str, inputs: Mapping[str, Any], unit: str = "%"
    ) -> float:
        return result.step(
            name, value, label=label, formula=formula, inputs=inputs, unit=unit, reference=REFERENCE
        )

    by_symbol = {f"l{'₀₁₂₃'[given.test_year - year]}": loss for year, loss in earlier.items()}
    average = None
    own_trend = trend_before(earlier, given.test_year)
    if earlier:
        label = msg("Average loss, %(first)s to %(last)s", first=min(earlier), last=max(earlier))
        average = step(
            "average_pct",
            fmean(earlier.values()),
            label,
            f"({' + '.join(by_symbol)}) / {len(by_symbol)}",
            by_symbol,
        )
    if own_trend is not None:
        step(
            "trend",
            own_trend,
            msg("Trend: the yearly fall"),
            "((l₃ − l₂) / l₃ + (l₂ − l₁) / l₂) / 2",
            by_symbol,
            "",
        )
    trend = _trend_to_use(result, given, own_trend, has_average=average is not None)
    if trend is not None and average is not None:
        inputs = {"trend": trend, "average": average}
        expected = step(
            "expected_pct", (1 - trend) * average, msg("Expected loss"), "(1 − trend) × average", inputs
        )
        inputs = {"expected": expected, "l₀": given.actual_loss_pct[given.test_year]}
        step("normative_pct", min(inputs.values()), msg("Normative level"), "min(expected, l₀)", inputs)
    elif given.study_pct is not None:
        step("normative_pct", given.study_pct, msg("Normative level"), "study", {"study": given.study_pct})
    else:
        return result
    test_year = {"T": str(given.test_year)}
    step("first_year", given.first_year, msg("First year"), f"T + {given.lead_years}", test_year, "year")
    step(
        "last_year",
        given.last_year,
        msg("Last year"),
        f"T + {given.last_year - given.test_year}",
        test_year,
        "year",
    )
    return result


def _trend_to_use(
    result: Result, given: History, own_trend: float | None, *, has_average: bool
) -> float | None:
    """The company's own trend if its losses were falling, else the benchmark. The findings say which."""
    if own_trend is not None and own_trend > 0:
        if given.benchmark_trend is not None or given.study_pct is not None:
            ignored = msg("The company's own trend is positive, so no benchmark or study is used.")
            result.find("fallback-ignored", "info", ignored)
        return own_trend
    if own_trend is None:
        cause = msg("The history is shorter than three years.")
    else:
        cause = msg("The losses were not falling.")
    if given.study_pct is not None:
        result.find("study-used", "info", msg("%(cause)s The result of a study is used.", cause=cause))
    elif not has_average:
        no_history = msg("There is no year before the test year, so the level needs a study.")
        result.find("fallback-required", "warning", no_history)
    elif given.benchmark_trend is None:
        needed = msg("%(cause)s The level needs a benchmark trend or a study.", cause=cause)
        result.find("fallback-required", "warning", needed)
    else:
        result.find("benchmark-used", "warning", msg("%(cause)s A benchmark trend is used.", cause=cause))
        return given.benchmark_trend
    return None


def rounded_pct(value: float) -> Decimal:
    """A loss as a decision states it, with two decimals."""
    return rounded(value, 2)


def split_pct(total_pct: Decimal, weights: Mapping[str, float]) -> dict[str, Decimal]:
    """Shares of `total_pct` in hundredths that add up to it, by largest remainder. Empty without weights."""
    positive = {name: Fraction(max(weight, 0)) for name, weight in weights.items()}
    if not (whole := sum(positive.values())):
        return {}
    hundredths = int(total_pct / PLACES)
    exact = {name: hundredths * weight / whole for name, weight in positive.items()}
    shares = {name: floor(share) for name, share in exact.items()}
    left_over = hundredths - sum(shares.values())
    by_remainder = sorted(exact, key=lambda name: exact[name] - shares[name], reverse=True)
    for name in by_remainder[:left_over]:
        shares[name] += 1
    return {name: share * PLACES for name, share in shares.items()}
