"""Building blocks: the revenue of every activity but the supplier."""

from collections.abc import Sequence

from portal.text import msg
from tariffs.revenue.calc.assets import Holding, asset_base
from tariffs.revenue.calc.book import BookScope
from tariffs.revenue.calc.carryover import REVISED
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, Operand, annuity_rate, either, total
from tariffs.revenue.calc.parts import PARTS


def own_costs(
    s: BookScope,
    first_year: int,
    holdings: Sequence[Holding],
    economy: BookScope,
    shared: Expr | None = None,
    indexation_pct: Expr | None = None,
) -> Cell:
    """The costs that the licensee controls, in €000. Only these are smoothed.

        O&M       = last year's O&M × (1 + HICP)(1 − efficiency)
        own costs = O&M + depreciation + return + licence fee − unregulated income + `shared` costs

    See docs/methods/revenue.md, "Mine, stations and networks".
    """
    assert s.year is not None
    last_om = s["last_om_keur"] if s.year == first_year else s.book.at(s.part, s.year - 1)["om_keur"]
    om = s.line("om_keur", last_om * (1 + economy["hicp_pct"] / 100) * (1 - s["efficiency_pct"] / 100))
    asset_base(s, first_year, holdings, economy, indexation_pct=indexation_pct)
    costs = om + s["depreciation_keur"] + s["return_keur"] + s["licence_fee_keur"] - s["unregulated_keur"]
    if shared:
        costs += s.line("allocated_costs_keur", shared)
    return s.line("unsmoothed_keur", costs)


def last_year(s: BookScope, name: str, line: str) -> Expr:
    """Last year's figure as determined, under `name`. Failing that, the model's own `line` of that year."""
    if s.year:
        line_key = s.book.at(s.part, s.year - 1).key(line)
        if line_key in s.book.cells:
            return either(s[name], s.book.cells[line_key])
    return s[name]


def true_up(actual: Cell, difference: Expr, interest_pct: Expr) -> Expr:
    """Last year's difference with interest; nothing until last year's actual figure is known."""
    return IfGiven(actual, difference * (1 + interest_pct / 100), 0)


def revenue_correction(s: BookScope, interest_pct: Expr) -> Cell:
    """KREV = (last year's allowed revenue − what was billed)(1 + I), in €000 (Schedule 1, 1.4).

    What an appeal or an extraordinary review has added to still earlier years joins it (Schedule 4, 6.15).
    """
    billed = s["last_actual_revenue_keur"]
    correction = true_up(billed, last_year(s, "last_mar_keur", "mar_keur") - billed, interest_pct)
    if s.is_decided(REVISED):
        correction += s[REVISED] * (1 + interest_pct / 100)
    if s.book.follows_decisions and billed.value is not None and not s.is_decided("last_mar_keur"):
        assert s.year is not None
        message = msg(
            "%(part)s has no determination for %(year)s, so the model's own figures stand in. "
            "ERO can record one.",
            part=PARTS[s.part],
            year=s.year - 1,
        )
        s.find("last_mar_keur", "last-year-not-decided", "warning", message)
    return s.line("krev_keur", correction)


def loss_correction(s: BookScope, interest_pct: Expr) -> Cell:
    """The correction of last year's cost of losses, in €000 (DSO Pricing Rule, Schedule 1, 2.2).

        (outturn − forecast)(1 + I) + (incurred − outturn) × customers' share

    The rule calls the four LSSCa, LSSCf, LSAC and LSSF. The outturn is the allowed cost at actual volumes and
    prices.
    """
    outturn = s["last_loss_outturn_keur"]
    incurred = s["last_loss_incurred_keur"]
    sharing = s["loss_sharing_pct"]
    if sharing.value:
        message = msg(
            "Customers take a share of the cost of losses above the allowance. The rule prints this "
            "difference the other way round, which would enlarge it instead of sharing it."
        )
        s.find("loss_sharing_pct", "loss-sharing-sign", "info", message)
    forecast = last_year(s, "last_loss_forecast_keur", "loss_forecast_keur")
    return s.line(
        "loss_correction_keur",
        true_up(outturn, outturn - forecast, interest_pct)
        + IfGiven(incurred, (incurred - outturn) * sharing / 100, 0),
    )


def lignite_correction(s: BookScope, mine: BookScope, share: Expr, interest_pct: Expr) -> Cell:
    """What a station paid the mine last year, less what it was allowed for that, with interest, in €000.

    The mine's own correction returns to the stations as fuel. Without this line, customers would pay twice
    for what the mine did not bill. `share` is the station's part of the lignite, from 0 to 1.
    """
    billed = mine["last_actual_revenue_keur"]
    # A recorded determination does not say what the station was allowed for lignite.
    forecast = either(s["last_lignite_forecast_keur"], last_year(mine, "last_mar_keur", "mar_keur") * share)
    return s.line("lignite_correction_keur", true_up(billed, billed * share - forecast, interest_pct))


def revenue(s: BookScope, interest_pct: Expr, extras: Sequence[Operand]) -> Expr:
    """An activity's allowed revenue, in €000: own costs, what passes through, and the corrections.

    `extras` are the lines that only some activities have, such as fuel or losses.
    """
    costs = total([s["unsmoothed_keur"], *extras, s["other_pass_through_keur"]])
    return costs + revenue_correction(s, interest_pct) - s["taken_back_keur"] + s["adjustment_keur"]


def smooth(years: Sequence[BookScope], base: Expr) -> None:
    """Write a revenue that grows from `base`, in €000, at the one rate that keeps the period's present value.

    A decided year keeps what it was allowed. The years after it grow from there, and make up what the
    years before them allowed above or below cost.
    """
    discount = 1 + years[0]["discount_pct"] / 100
    is_open = [not year.is_decided("smoothing_keur") for year in years]
    # A new path of growth starts after each run of decided years.
    restarts = [number for number in range(1, len(years)) if is_open[number] and not is_open[number - 1]]
    last_restart = max(restarts, default=0)
    allowed = base
    shortfall: Expr | None = None
    growth: Expr | None = None
    for number, year in enumerate(years):
        if not is_open[number]:
            allowed = year["unsmoothed_keur"] + year["smoothing_keur"]
            year.line("smoothed_keur", allowed)
            growth = None
        elif growth is None:
            first_revenue, growth = _path(years[number:], allowed, shortfall, is_shown=number == last_restart)
            allowed = year.line("smoothed_keur", first_revenue)
        else:
            allowed = year.line("smoothed_keur", allowed * growth)
        gap = year["unsmoothed_keur"] - allowed
        shortfall = gap if shortfall is None else shortfall * discount + gap
    years[0].line("end_gap_keur", allowed - years[-1]["unsmoothed_keur"])


def _path(
    years: Sequence[BookScope], base: Expr, shortfall: Expr | None, *, is_shown: bool
) -> tuple[Expr, Expr]:
    """The first year's revenue and the yearly growth factor that recover these years' costs.

    `shortfall` is what earlier years left unrecovered, with interest. It is None at the period's start.
    A period has one line for the present value and one for the growth, so only one path `is_shown`.
    """
    s = years[0]

    def line(name: str, formula: Expr) -> Expr:
        return s.line(name, formula) if is_shown else formula

    discount = 1 + s["discount_pct"] / 100
    to_recover = total(year["unsmoothed_keur"] / discount**number for number, year in enumerate(years, 1))
    if shortfall is not None:
        to_recover += shortfall
    present_value = line("present_value_keur", to_recover)
    s.require(
        present_value, "unsmoothed_keur", msg("Only a positive revenue can be smoothed."), strictly=True
    )
    # Growing at g while discounting at d is an annuity at the rate (1 + d) / (1 + g) − 1.
    rate = annuity_rate(len(years), base, present_value)
    if shortfall is not None:
        growth = 1 + line("growth_pct", (discount / (1 + rate) - 1) * 100) / 100
        return base * growth, growth

    # At the period's start ERO may set the first year's step. The other years then recover the rest.
    step = s["first_year_step_pct"]
    stepped = base * (1 + step / 100)
    if len(years) > 1:
        rate = IfGiven(step, annuity_rate(len(years) - 1, stepped, present_value * discount - stepped), rate)
    if step.value is not None:
        message = msg("This step leaves no revenue for the later years.")
        rest = present_value * discount - stepped if len(years) > 1 else present_value * 0
        s.require(rest, "first_year_step_pct", message, strictly=True)
    growth = 1 + line("growth_pct", (discount / (1 + rate) - 1) * 100) / 100
    return IfGiven(step, stepped, base * growth), growth
