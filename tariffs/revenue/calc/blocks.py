"""Building blocks: the revenue of every activity but the supplier."""

from collections.abc import Sequence

from portal.text import msg
from tariffs.revenue.calc.assets import Holding, asset_base
from tariffs.revenue.calc.book import Scope
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, Operand, annuity_rate, either, total


def own_costs(
    s: Scope, first_year: int, holdings: Sequence[Holding], economy: Scope, shared: Expr | None = None
) -> Cell:
    """The costs that the licensee controls, which are the ones that are smoothed."""
    assert s.year is not None
    before = s["last_om_keur"] if s.year == first_year else s.book.at(s.part, s.year - 1)["om_keur"]
    om = s.line("om_keur", before * (1 + economy["hicp_pct"] / 100) * (1 - s["efficiency_pct"] / 100))
    asset_base(s, first_year, holdings, economy)
    costs = om + s["depreciation_keur"] + s["return_keur"] + s["licence_fee_keur"] - s["unregulated_keur"]
    return s.line("unsmoothed_keur", costs + s.line("allocated_costs_keur", shared) if shared else costs)


def last_year(s: Scope, name: str, line: str) -> Expr:
    """The input `name`; where that is empty, this model's own `line` of the year before, if it has one."""
    earlier = s.book.cells.get(s.book.at(s.part, s.year - 1).key(line)) if s.year else None
    return either(s[name], earlier) if earlier else s[name]


def true_up(actual: Cell, difference: Expr, interest_pct: Expr) -> Expr:
    """Last year's difference with interest; nothing until last year's actual figure is known."""
    return IfGiven(actual, difference * (1 + interest_pct / 100), 0)


def revenue_correction(s: Scope, interest_pct: Expr) -> Cell:
    billed = s["last_actual_revenue_keur"]
    return s.line(
        "krev_keur", true_up(billed, last_year(s, "last_mar_keur", "mar_keur") - billed, interest_pct)
    )


def loss_correction(s: Scope, interest_pct: Expr) -> Cell:
    """(LSSCa − LSSCf)(1 + I) + (LSAC − LSSCa) × LSSF."""
    outturn, incurred = s["last_loss_outturn_keur"], s["last_loss_incurred_keur"]
    sharing = s["loss_sharing_pct"]
    if sharing.value:
        message = msg(
            "Customers take a share of the cost of losses above the allowance. The rule prints this "
            "difference the other way round, which would enlarge it instead of sharing it."
        )
        s.find("loss_sharing_pct", "loss-sharing-sign", "info", message)
    return s.line(
        "loss_correction_keur",
        true_up(outturn, outturn - s["last_loss_forecast_keur"], interest_pct)
        + IfGiven(incurred, (incurred - outturn) * sharing / 100, 0),
    )


def revenue(s: Scope, interest_pct: Expr, extras: Sequence[Operand]) -> Expr:
    """Own costs, what passes through, and the corrections."""
    passed = total([s["unsmoothed_keur"], *extras, s["other_pass_through_keur"]])
    return passed + revenue_correction(s, interest_pct) - s["taken_back_keur"] + s["adjustment_keur"]


def smooth(years: Sequence[Scope], base: Expr) -> None:
    """Revenue that grows from `base` at the one rate that keeps the present value."""
    s = years[0]
    discount, step = 1 + s["discount_pct"] / 100, s["first_year_step_pct"]
    worth = s.line(
        "present_value_keur", total(y["unsmoothed_keur"] / discount**n for n, y in enumerate(years, 1))
    )
    s.require(worth, "unsmoothed_keur", msg("Only a positive revenue can be smoothed."), strictly=True)
    # Growing at g while discounting at d is an annuity at the rate (1 + d) / (1 + g) − 1.
    rate, stepped = annuity_rate(len(years), base, worth), base * (1 + step / 100)
    if len(years) > 1:
        rate = IfGiven(step, annuity_rate(len(years) - 1, stepped, worth * discount - stepped), rate)
    if step.value is not None:
        message = msg("This step leaves no revenue for the later years.")
        rest = worth * discount - stepped if len(years) > 1 else worth * 0
        s.require(rest, "first_year_step_pct", message, strictly=True)
    growth = 1 + s.line("growth_pct", (discount / (1 + rate) - 1) * 100) / 100
    smoothed = s.line("smoothed_keur", IfGiven(step, stepped, base * growth))
    for year in years[1:]:
        smoothed = year.line("smoothed_keur", smoothed * growth)
    s.line("end_gap_keur", smoothed - years[-1]["unsmoothed_keur"])
