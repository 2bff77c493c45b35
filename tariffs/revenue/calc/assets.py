"""The regulatory asset base, rolled forward asset by asset."""

from collections.abc import Sequence
from dataclasses import dataclass

from portal.text import msg
from tariffs.revenue.calc.book import Scope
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
        return (self.joins is None or year >= self.joins) and (self.leaves is None or year < self.leaves)


def asset_base(
    s: Scope,
    first_year: int,
    holdings: Sequence[Holding],
    economy: Scope,
    *,
    earns_return: bool = True,
    indexation_pct: Expr | None = None,
) -> None:
    """One year of the base. The years before it must have been worked out.

    Without `indexation_pct`, it is indexed by the year's own inflation.
    """
    assert s.year is not None
    held = [holding for holding in holdings if holding.is_held(s.year)]
    for holding in held:
        _roll(s, first_year, holding, indexation_pct or economy["hicp_pct"])
    older = [holding for holding in held if holding.joins != s.year]
    opening = s.line("opening_base_keur", total(s[f"asset_opening_keur.{h.key}"] for h in older))
    added = s.line(
        "investment_keur", total(s[f"asset_value_keur.{h.key}"] for h in held if h.joins == s.year)
    )
    sold = s.line("disposals_keur", total(s[f"asset_disposal_keur.{h.key}"] for h in older))
    used = s.line("depreciation_keur", total(s[f"asset_depreciation_keur.{h.key}"] for h in held))
    closing = s.line("closing_base_keur", opening + added - sold - used)
    for asset_class in dict.fromkeys(h.asset_class for h in holdings if h.asset_class):
        of_class = (s[f"asset_closing_keur.{h.key}"] for h in held if h.asset_class == asset_class)
        s.line(f"class_base_keur.{asset_class}", total(of_class))
    if earns_return:
        s.line("return_keur", s["wacc_real_pct"] / 100 * (opening + closing) / 2)
    earned = [
        _earned(s.book.at(s.part, year), holding, earns_return)
        for holding in holdings
        if holding.taken_back and holding.leaves == s.year
        for year in range(first_year, s.year)
        if holding.is_held(year)
    ]
    s.line("taken_back_keur", total(earned) * (1 + economy["interest_pct"] / 100) if earned else 0)


def years_left(s: Scope, first_year: int, holding: Holding) -> Expr:
    """The life that an asset has left at the start of the year."""
    assert s.year is not None
    years = s[f"asset_years.{holding.key}"]
    if holding.joins is None:
        return years - (s.year - first_year)
    return years - s[f"asset_share_of_year.{holding.key}"] - (s.year - holding.joins - 1)


def _roll(s: Scope, first_year: int, holding: Holding, hicp_pct: Expr) -> None:
    assert s.year is not None
    key = holding.key
    value, years = s[f"asset_value_keur.{key}"], s[f"asset_years.{key}"]
    if holding.joins == s.year:
        share = s[f"asset_share_of_year.{key}"]
        used = s.line(f"asset_depreciation_keur.{key}", value * smaller(share / years, 1))
        s.line(f"asset_closing_keur.{key}", value - used)
        return
    left = years_left(s, first_year, holding)
    before = value if s.year == first_year else s.book.at(s.part, s.year - 1)[f"asset_closing_keur.{key}"]
    opening = s.line(f"asset_opening_keur.{key}", before * (1 + hicp_pct / 100))
    used = s.line(f"asset_depreciation_keur.{key}", opening / larger(left, 1))
    closing = s.line(f"asset_closing_keur.{key}", opening - used - s[f"asset_disposal_keur.{key}"])
    s.require(closing, f"asset_disposal_keur.{key}", msg("More is disposed of than the asset is worth."))


def _earned(s: Scope, holding: Holding, earns_return: bool) -> Expr:
    used, closing = s[f"asset_depreciation_keur.{holding.key}"], s[f"asset_closing_keur.{holding.key}"]
    if not earns_return:
        return used
    both_ends = closing if holding.joins == s.year else s[f"asset_opening_keur.{holding.key}"] + closing
    return used + s["wacc_real_pct"] / 100 * both_ends / 2
