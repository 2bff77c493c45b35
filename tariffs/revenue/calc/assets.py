"""The regulatory asset base, rolled forward asset by asset."""

from collections.abc import Sequence
from dataclasses import dataclass

from portal.text import msg
from tariffs.revenue.calc.book import BookScope
from tariffs.revenue.calc.expression import Expr, larger, smaller, total


@dataclass(frozen=True)
class Holding:
    """An opening asset, or a project that `joins` in a year. Its figures are inputs qualified by `key`.

    From the year `leaves` it is left out; with `taken_back`, what it has earned is deducted in that year.
    """

    key: str
    asset_class: str = ""
    joins: int | None = None
    leaves: int | None = None
    taken_back: bool = False

    def is_held(self, year: int) -> bool:
        """Whether it is part of the base in that tariff year."""
        return (self.joins is None or year >= self.joins) and (self.leaves is None or year < self.leaves)


def asset_base(
    s: BookScope,
    first_year: int,
    holdings: Sequence[Holding],
    economy: BookScope,
    *,
    earns_return: bool = True,
    indexation_pct: Expr | None = None,
) -> None:
    """Write one year of the asset base, in €000 (Schedule 2, 3). The years before must be written already.

        closing = indexed opening + investment − disposals − depreciation
        return  = real WACC × (indexed opening + closing) / 2

    `economy` has inflation and interest. Without `indexation_pct`, the year's own inflation indexes the base.
    """
    assert s.year is not None
    held = [holding for holding in holdings if holding.is_held(s.year)]
    joining = [holding for holding in held if holding.joins == s.year]
    older = [holding for holding in held if holding.joins != s.year]
    for holding in held:
        _roll_forward(s, first_year, holding, indexation_pct or economy["hicp_pct"])

    opening = s.line("opening_base_keur", _summed(s, "asset_opening_keur", older))
    investment = s.line("investment_keur", _summed(s, "asset_value_keur", joining))
    disposals = s.line("disposals_keur", _summed(s, "asset_disposal_keur", older))
    depreciation = s.line("depreciation_keur", _summed(s, "asset_depreciation_keur", held))
    closing = s.line("closing_base_keur", opening + investment - disposals - depreciation)

    for asset_class in dict.fromkeys(holding.asset_class for holding in holdings if holding.asset_class):
        of_class = [holding for holding in held if holding.asset_class == asset_class]
        s.line(f"class_base_keur.{asset_class}", _summed(s, "asset_closing_keur", of_class))
    if earns_return:
        s.line("return_keur", s["wacc_real_pct"] / 100 * (opening + closing) / 2)
    _take_back(s, first_year, holdings, economy, earns_return)


def _summed(s: BookScope, name: str, holdings: Sequence[Holding]) -> Expr:
    return total(s[f"{name}.{holding.key}"] for holding in holdings)


def _take_back(
    s: BookScope, first_year: int, holdings: Sequence[Holding], economy: BookScope, earns_return: bool
) -> None:
    """Deduct, with interest, what projects earned that never came into service (Schedule 2, 3.4)."""
    assert s.year is not None
    earnings = []
    for holding in holdings:
        if holding.taken_back and holding.leaves == s.year:
            years_held = [year for year in range(first_year, s.year) if holding.is_held(year)]
            earnings += [_earned(s.book.at(s.part, year), holding, earns_return) for year in years_held]
    if earnings:
        s.line("taken_back_keur", total(earnings) * (1 + economy["interest_pct"] / 100))
    else:
        s.line("taken_back_keur", 0)


def years_left(s: BookScope, first_year: int, holding: Holding) -> Expr:
    """The life that an asset has left at the start of the year."""
    assert s.year is not None
    years = s[f"asset_years.{holding.key}"]
    if holding.joins is None:
        return years - (s.year - first_year)
    return years - s[f"asset_share_of_year.{holding.key}"] - (s.year - holding.joins - 1)


def _roll_forward(s: BookScope, first_year: int, holding: Holding, indexation_pct: Expr) -> None:
    """One asset's opening value, depreciation and closing value."""
    assert s.year is not None
    key = holding.key
    value = s[f"asset_value_keur.{key}"]
    life_years = s[f"asset_years.{key}"]
    if holding.joins == s.year:
        # A project joins at cost, and is depreciated only for the days that it serves.
        share_of_year = s[f"asset_share_of_year.{key}"]
        depreciation = s.line(
            f"asset_depreciation_keur.{key}", value * smaller(share_of_year / life_years, 1)
        )
        s.line(f"asset_closing_keur.{key}", value - depreciation)
        return

    remaining_years = years_left(s, first_year, holding)
    if s.year > first_year:
        value = s.book.at(s.part, s.year - 1)[f"asset_closing_keur.{key}"]
    opening = s.line(f"asset_opening_keur.{key}", value * (1 + indexation_pct / 100))
    # With a year or less to go, the rest is written off.
    depreciation = s.line(f"asset_depreciation_keur.{key}", opening / larger(remaining_years, 1))
    closing = s.line(f"asset_closing_keur.{key}", opening - depreciation - s[f"asset_disposal_keur.{key}"])
    s.require(closing, f"asset_disposal_keur.{key}", msg("More is disposed of than the asset is worth."))


def _earned(s: BookScope, holding: Holding, earns_return: bool) -> Expr:
    """The depreciation and return that one asset brought in one year."""
    depreciation = s[f"asset_depreciation_keur.{holding.key}"]
    if not earns_return:
        return depreciation
    opening_and_closing: Expr = s[f"asset_closing_keur.{holding.key}"]
    if holding.joins != s.year:
        opening_and_closing = s[f"asset_opening_keur.{holding.key}"] + opening_and_closing
    return depreciation + s["wacc_real_pct"] / 100 * opening_and_closing / 2
