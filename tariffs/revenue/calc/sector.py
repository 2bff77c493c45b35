"""The whole sector: one energy balance and eight activities, year by year."""

from collections.abc import Mapping

from portal.text import msg
from tariffs.revenue.calc import blocks, distribution, supplier, transmission
from tariffs.revenue.calc.assets import asset_base
from tariffs.revenue.calc.book import Book, Scope, euros
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, Key, total
from tariffs.revenue.calc.inputs import Sector
from tariffs.revenue.calc.parts import (
    ACTIVITIES,
    BALANCE,
    DSO,
    GENERATION,
    KOSOVO_A,
    KOSOVO_B,
    LEVELS,
    MINE,
    MO,
    PARTS,
    PRICE,
    SO,
    STATIONS,
    SUPPLIER,
    TRANSMISSION,
)

Year = Mapping[str, Scope]
BLOCK_PARTS = [part for part in ACTIVITIES if part != SUPPLIER]


def calculate(sector: Sector, given: Mapping[Key, float] | None = None) -> Book:
    """Never raises for an input: what is missing or impossible is in the book's `problems()`."""
    book = Book(
        sector.given() if given is None else given, {asset.key: asset.name for asset in sector.assets}
    )
    years = [{part: book.at(part, year) for part in PARTS} for year in sector.years]
    holdings = {part: sector.holdings(part) for part in ACTIVITIES}
    for at in years:
        _balance(at)
        shared = transmission.shared_costs(at[TRANSMISSION])
        for part in BLOCK_PARTS:
            blocks.own_costs(at[part], sector.first_year, holdings[part], at[BALANCE], shared.get(part))
        asset_base(at[SUPPLIER], sector.first_year, holdings[SUPPLIER], at[BALANCE], earns_return=False)
    for part in BLOCK_PARTS:
        _smooth([at[part] for at in years], sector.smoothed)
    for at in years:
        _generation(at)
        _operators(at)
        _price(at, sector)
        _charges(at)
        _supplier(at, sector)
    return book


def _balance(at: Year) -> None:
    s = at[BALANCE]
    supplier.interest(s)
    stations = s.line("regulated_generation_gwh", total(s[f"output_gwh.{part}"] for part in STATIONS))
    on_grid = s.line("generation_transmission_gwh", stations + s["other_generation_gwh"])
    message = msg("There must be some generation.")
    s.require(on_grid, "other_generation_gwh", message, strictly=True)
    demand, embedded = s.line("demand_gwh", on_grid + s["imports_gwh"]), s["generation_distribution_gwh"]
    bought = s.line("purchased_gwh", demand + embedded - s["exports_gwh"])
    entering = s.line("entering_transmission_gwh", demand)
    lost = supplier.allowed_losses(s, "tso", entering, at[SO]["tso_loss_allowance_pct"])
    entering = s.line("entering_distribution_gwh", bought - lost - s["transmission_customers_gwh"])
    message = msg("Exports and transmission-connected customers leave no energy for distribution.")
    s.require(entering, "exports_gwh", message, strictly=True)
    lost = supplier.allowed_losses(s, "dso", entering, at[DSO]["dso_loss_allowance_pct"])
    s.line("supplied_gwh", s.line("delivered_gwh", entering - lost) + s["transmission_customers_gwh"])


def _smooth(years: list[Scope], is_applied: bool) -> None:
    """Shown for an activity that gives its revenue before the period; applied if the scenario says so."""
    base = years[0]["base_revenue_keur"]
    for name in ("discount_pct", "first_year_step_pct"):
        years[0][name]  # so that the grid offers them
    if base.value is not None:
        blocks.smooth(years, base)
    for s in years:
        applies = is_applied and base.value is not None
        s.line("smoothing_keur", s["smoothed_keur"] - s["unsmoothed_keur"] if applies else 0)


def _revenue(at: Year, part: str, *extras: Expr) -> Expr:
    return blocks.revenue(at[part], at[BALANCE]["interest_pct"], [at[part]["smoothing_keur"], *extras])


def _generation(at: Year) -> None:
    mine = at[MINE].line("mar_keur", _revenue(at, MINE))
    burnt = {part: at[MINE][f"lignite_kt.{part}"] for part in STATIONS}
    all_burnt = total(burnt.values())
    at[MINE].require(all_burnt, f"lignite_kt.{KOSOVO_B}", msg("Some lignite must be burnt."), strictly=True)
    for part in STATIONS:
        s, output = at[part], at[BALANCE][f"output_gwh.{part}"]
        fuel = s.line("fuel_keur", mine * burnt[part] / all_burnt + s["other_fuel_keur"])
        revenue = s.line("mar_keur", _revenue(at, part, fuel))
        s.line("capacity_keur", revenue * s["capacity_share_pct"] / 100)
        if output.value != 0:
            s.line("price_eur_per_mwh", revenue / output)
    both = at[GENERATION]
    for name in ("om_keur", "fuel_keur", "depreciation_keur", "return_keur", "capacity_keur", "mar_keur"):
        both.line(name, at[KOSOVO_A][name] + at[KOSOVO_B][name])
    if at[BALANCE]["regulated_generation_gwh"].value != 0:
        both.line("price_eur_per_mwh", both["mar_keur"] / at[BALANCE]["regulated_generation_gwh"])


def _operators(at: Year) -> None:
    """All of the operators' revenue that the wholesale price does not move."""
    transmission.tuos_charges(at[TRANSMISSION], at[TRANSMISSION].line("mar_keur", _revenue(at, TRANSMISSION)))
    transmission.mo_charges(at[MO], at[BALANCE], at[MO].line("mar_keur", _revenue(at, MO)))
    at[SO].line("before_losses_keur", _revenue(at, SO, at[SO]["ancillary_costs_keur"]))
    at[DSO].line("before_losses_keur", _revenue(at, DSO))
    for part in (SO, DSO):
        blocks.loss_correction(at[part], at[BALANCE]["interest_pct"])


def _price(at: Year, sector: Sector) -> None:
    s, pes, so, both = at[PRICE], at[SUPPLIER], at[SO], at[GENERATION]
    mo_charge = at[MO]["mo_producer_eur_per_mwh"] * at[BALANCE]["regulated_generation_gwh"]
    stations = s.line("stations_energy_keur", both["mar_keur"] - both["capacity_keur"] + mo_charge)
    s.line("purchases_before_so_charge_keur", stations + pes["other_generation_keur"] + supplier.trade(pes))
    s.line("so_other_costs_keur", so["before_losses_keur"] - so["ancillary_costs_keur"])
    key = so.key("loss_costs_keur")
    overridden = s.book.given.get(key)
    fixed_losses = so["loss_correction_keur"] if overridden is None else Cell(key, overridden)
    s.line("so_fixed_keur", so["ancillary_costs_keur"] + fixed_losses)
    supplier.wholesale_price(s, at[BALANCE], sector.rule, losses_follow_price=overridden is None)
    for part, network in ((SO, "tso"), (DSO, "dso")):
        allowed = at[BALANCE][f"{network}_losses_gwh"] * s["whea_eur_per_mwh"]
        losses = at[part].line("loss_costs_keur", allowed + at[part]["loss_correction_keur"])
        at[part].line("mar_keur", at[part]["before_losses_keur"] + losses)


def _charges(at: Year) -> None:
    transmission.so_charges(at[SO], at[BALANCE], at[SO]["mar_keur"])
    levied = at[SO]["so_transmission_generation_eur_per_mwh"] * at[BALANCE]["regulated_generation_gwh"]
    gap = at[PRICE].line("circle_gap_keur", at[PRICE]["implied_so_charge_keur"] - levied)
    if gap.value and abs(gap.value) > 0.001:
        message = msg("An override leaves €%(amount)s of the SO charge outside the price.", amount=euros(gap))
        at[PRICE].find("circle_gap_keur", "circle-open", "info", message)

    s = at[DSO]
    filed_mwh = distribution.allocate_losses(s)
    s.line("om_variable_keur", s["om_keur"] - s.line("om_fixed_keur", s["om_keur"] * s["om_fixed_pct"] / 100))
    s.line("variable_costs_keur", s["mar_keur"] - s["loss_costs_keur"] - distribution.fixed_costs(s))
    s.require(filed_mwh, "all_commercial_losses_mwh", msg("Some losses must be filed."), strictly=True)
    s.line("loss_price_eur_per_mwh", s["loss_costs_keur"] / filed_mwh * 1000)
    distribution.duos_charges(s)
    billed_gwh = total(s[f"billed_mwh.{level}"] for level in LEVELS) / 1000
    ratio = (billed_gwh / at[BALANCE]["delivered_gwh"]).value
    if ratio is not None and abs(ratio - 1) > 0.01:
        message = msg(
            "Billed energy is %(share)s%% of what the energy balance delivers.", share=round(ratio * 100)
        )
        s.find("billed_mwh.04kv", "balance-differs", "info", message)


def _supplier(at: Year, sector: Sector) -> None:
    s, price, balance = at[SUPPLIER], at[PRICE], at[BALANCE]
    s.line("retail_keur", s["retail_operating_keur"] + s["depreciation_keur"] - s["taken_back_keur"])
    s.line("capacity_keur", at[GENERATION]["capacity_keur"])
    stations = price["stations_energy_keur"] + price["generator_so_charge_keur"]
    s.line("generation_keur", stations + s["other_generation_keur"])
    s.line("loss_sales_keur", price["tso_loss_costs_keur"] + price["dso_loss_costs_keur"])
    charges = {
        TRANSMISSION: at[TRANSMISSION]["tuos_recovered_keur"],
        SO: at[SO]["so_supplier_eur_per_mwh"] * balance["demand_gwh"],
        MO: at[MO]["mo_supplier_eur_per_mwh"] * balance["demand_gwh"],
        DSO: at[DSO]["duos_recovered_keur"],
    }
    invoiced = total(s.line(f"network_charges_keur.{part}", charge) for part, charge in charges.items())
    s.line("pass_through_keur", invoiced - s["unregulated_charges_keur"] + s["licence_fee_keur"])
    regulated, others = s["regulated_customers"], s["unregulated_customers"]
    s.line("customer_share_pct", IfGiven(others, regulated / (regulated + others) * 100, 100))
    sold = balance["supplied_gwh"] - s["unregulated_gwh"]
    s.require(sold, "unregulated_gwh", msg("This leaves no energy for regulated customers."), strictly=True)
    s.line("energy_share_pct", sold / balance["supplied_gwh"] * 100)
    supplier.supplier_revenue(s, balance["interest_pct"], sector.rule)
    s.line("price_eur_per_mwh", s["mar_keur"] / sold)
