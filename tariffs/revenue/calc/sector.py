"""The whole sector: one energy balance and eight activities, year by year."""

from collections.abc import Mapping

from portal.numbers import number_text
from portal.text import msg
from tariffs.revenue.calc import blocks, distribution, supplier, transmission
from tariffs.revenue.calc.assets import asset_base
from tariffs.revenue.calc.book import Book, Scope, euros
from tariffs.revenue.calc.carryover import NOT_TYPED
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, Key, Number, either, total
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
    QUALIFIERS,
    SO,
    STATIONS,
    SUPPLIER,
    TRANSMISSION,
)

Year = Mapping[str, Scope]
BLOCK_PARTS = [part for part in ACTIVITIES if part != SUPPLIER]
# The activities that pay for losses, with the names of their networks in the energy balance.
NETWORKS = {SO: "tso", DSO: "dso"}
BALANCE_TOLERANCE = 0.01


def calculate(sector: Sector, given: Mapping[Key, float] | None = None) -> Book:
    """Never raises for an input: what is missing or impossible is in the book's `problems()`."""
    book = Book(
        sector.given() if given is None else given,
        sector.titles,
        decided={Key.parse(key): value for key, value in sector.decided.items()},
        follows_decisions=sector.follows_decisions,
    )
    block_parts = [part for part in BLOCK_PARTS if part in sector.parts]
    years = [{part: book.at(part, year) for part in PARTS} for year in sector.years]
    holdings = {part: sector.holdings(part) for part in ACTIVITIES}
    for at in years:
        _balance(at, sector)
        indexation_pct = _indexation(at[BALANCE], sector)
        shared = transmission.shared_costs(at[TRANSMISSION])
        for part in block_parts:
            blocks.own_costs(
                at[part], sector.first_year, holdings[part], at[BALANCE], shared.get(part), indexation_pct
            )
        asset_base(
            at[SUPPLIER],
            sector.first_year,
            holdings[SUPPLIER],
            at[BALANCE],
            earns_return=False,
            indexation_pct=indexation_pct,
        )
    for part in block_parts:
        _smooth([at[part] for at in years], sector.smoothed)
    for at in years:
        if sector.has_stations:
            _generation(at, sector)
        _operators(at)
        _purchases(at[SUPPLIER], sector)
        if sector.has_stations:
            _price(at, sector)
        else:
            _market_price(at, sector)
        _loss_costs(at, sector)
        _charges(at)
        if sector.has_stations:
            _circle_gap(at)
        _supplier(at, sector)
    _note_unused_entries(book, sector)
    return book


def _note_unused_entries(book: Book, sector: Sector) -> None:
    for key in map(Key.parse, sector.entries):
        if key.name in NOT_TYPED and key in book.cells and sector.is_ignored(key):
            message = msg("%(figure)s is typed, but only a decision sets it.", figure=book.place(key))
            book.at(key.part, key.year).find(key.name, "not-typed", "warning", message)


def _indexation(s: Scope, sector: Sector) -> Expr | None:
    """Last year's inflation: the actual figure once it is entered, and until then the nearest forecast."""
    if not sector.indexes_by_last_year:
        return None
    assert s.year is not None
    forecast = s.book.at(BALANCE, max(s.year - 1, sector.first_year))["hicp_pct"]
    return s.line("indexation_pct", either(s["last_hicp_pct"], forecast))


def _balance(at: Year, sector: Sector) -> None:
    s = at[BALANCE]
    supplier.interest(s)
    outputs = [s[f"output_gwh.{part}"] for part in STATIONS if sector.has_stations]
    stations = s.line("regulated_generation_gwh", total(outputs))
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


def _fuel_costs(at: Year, part: str, lignite: Expr, sector: Sector) -> list[Expr]:
    """A station's fuel, and the correction of last year's."""
    s = at[part]
    if not sector.follows_decisions:
        return [s.line("fuel_keur", lignite + s["other_fuel_keur"])]
    fuel = s.line("fuel_keur", s.line("lignite_keur", lignite) + s["other_fuel_keur"])
    share = _last_years_share(at[MINE], part, sector)
    return [fuel, blocks.lignite_correction(s, at[MINE], share, at[BALANCE]["interest_pct"])]


def _last_years_share(mine: Scope, station: str, sector: Sector) -> Expr:
    """A station's part of last year's lignite. In a period's first year, this year's part stands in."""
    assert mine.year is not None
    last = mine.book.at(MINE, max(mine.year - 1, sector.first_year))
    return last[f"lignite_kt.{station}"] / total(last[f"lignite_kt.{part}"] for part in STATIONS)


def _generation(at: Year, sector: Sector) -> None:
    mine = at[MINE].line("mar_keur", _revenue(at, MINE))
    burnt = {part: at[MINE][f"lignite_kt.{part}"] for part in STATIONS}
    all_burnt = total(burnt.values())
    at[MINE].require(all_burnt, f"lignite_kt.{KOSOVO_B}", msg("Some lignite must be burnt."), strictly=True)
    for part in STATIONS:
        s, output = at[part], at[BALANCE][f"output_gwh.{part}"]
        fuel_costs = _fuel_costs(at, part, mine * burnt[part] / all_burnt, sector)
        revenue = s.line("mar_keur", _revenue(at, part, *fuel_costs))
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


def _purchases(s: Scope, sector: Sector) -> None:
    """Rows of source, GWh and price take the place of one typed amount."""
    if sector.purchases:
        costs = (
            s[f"purchase_gwh.{row.key}"] * s[f"purchase_eur_per_mwh.{row.key}"] for row in sector.purchases
        )
        s.line("other_generation_keur", total(costs))


def _market_price(at: Year, sector: Sector) -> None:
    """Without regulated stations no charge returns to the price, so it is costs over energy."""
    s = at[PRICE]
    pes = at[SUPPLIER]
    balance = at[BALANCE]
    costs = s.line("purchases_before_so_charge_keur", pes["other_generation_keur"] + supplier.trade(pes))
    bought_gwh = balance["supplied_gwh"] if sector.networks_buy_losses else balance["purchased_gwh"]
    price = s.line("whea_eur_per_mwh", costs / bought_gwh)
    if not sector.networks_buy_losses:
        for network in NETWORKS.values():
            s.line(f"{network}_loss_costs_keur", balance[f"{network}_losses_gwh"] * price)

    if sector.purchases:
        rows_gwh = total(pes[f"purchase_gwh.{row.key}"] for row in sector.purchases)
        ratio = ((rows_gwh + balance["imports_gwh"] - balance["exports_gwh"]) / bought_gwh).value
        if ratio is not None and abs(ratio - 1) > BALANCE_TOLERANCE:
            message = msg(
                "Purchases and net imports are %(share)s%% of what the energy balance needs.",
                share=number_text(ratio * 100),
            )
            pes.find("other_generation_keur", "purchases-differ", "warning", message)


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
    charge = "so_transmission_generation_eur_per_mwh"
    supplier.wholesale_price(
        s,
        at[BALANCE],
        sector.rule,
        losses_follow_price=overridden is None,
        decided_charge=so[charge] if so.is_decided(charge) else None,
    )


def _loss_costs(at: Year, sector: Sector) -> None:
    """The networks' losses, which complete their revenue."""
    for part, network in NETWORKS.items():
        s = at[part]
        price = (
            s["own_loss_price_eur_per_mwh"] if sector.networks_buy_losses else at[PRICE]["whea_eur_per_mwh"]
        )
        allowed = at[BALANCE][f"{network}_losses_gwh"] * price
        losses = s.line("loss_costs_keur", allowed + s["loss_correction_keur"])
        if sector.follows_decisions:
            s.line("loss_forecast_keur", losses - s["loss_correction_keur"])
        s.line("mar_keur", s["before_losses_keur"] + losses)


def _circle_gap(at: Year) -> None:
    levied = at[SO]["so_transmission_generation_eur_per_mwh"] * at[BALANCE]["regulated_generation_gwh"]
    gap = at[PRICE].line("circle_gap_keur", at[PRICE]["implied_so_charge_keur"] - levied)
    if gap.value and abs(gap.value) > 0.001:
        message = msg("An override leaves €%(amount)s of the SO charge outside the price.", amount=euros(gap))
        at[PRICE].find("circle_gap_keur", "circle-open", "info", message)


def _charges(at: Year) -> None:
    transmission.so_charges(at[SO], at[BALANCE], at[SO]["mar_keur"])
    s = at[DSO]
    filed_mwh = distribution.allocate_losses(s)
    s.line("om_variable_keur", s["om_keur"] - s.line("om_fixed_keur", s["om_keur"] * s["om_fixed_pct"] / 100))
    s.line("variable_costs_keur", s["mar_keur"] - s["loss_costs_keur"] - distribution.fixed_costs(s))
    s.require(filed_mwh, "all_commercial_losses_mwh", msg("Some losses must be filed."), strictly=True)
    s.line("loss_price_eur_per_mwh", s["loss_costs_keur"] / filed_mwh * 1000)
    distribution.duos_charges(s)
    billed_gwh = total(s[f"billed_mwh.{level}"] for level in LEVELS) / 1000
    ratio = (billed_gwh / at[BALANCE]["delivered_gwh"]).value
    if ratio is not None and abs(ratio - 1) > BALANCE_TOLERANCE:
        message = msg(
            "Billed energy is %(share)s%% of what the energy balance delivers.",
            share=number_text(ratio * 100),
        )
        s.find("billed_mwh.04kv", "balance-differs", "info", message)
    *uppers, lower = LEVELS
    for upper in uppers:
        excess = (s[f"duos_cents_per_kwh.{upper}"] - s[f"duos_cents_per_kwh.{lower}"]).value
        if excess is not None and excess > 0:
            message = msg(
                "DUOS is dearer at %(upper)s than at %(lower)s, which uses more of the network. "
                "Check the loads at the peaks against the billed energy.",
                upper=QUALIFIERS[upper],
                lower=QUALIFIERS[lower],
            )
            s.find(f"duos_cents_per_kwh.{upper}", "duos-order", "warning", message)


def _loss_sales(at: Year, sector: Sector) -> Expr:
    """What the networks pay for losses: as their decisions forecast, or else at the model's price."""
    if sector.networks_buy_losses:
        return Number(0)
    return total(
        at[part]["loss_forecast_keur"]
        if at[part].is_decided("loss_forecast_keur")
        else at[PRICE][f"{network}_loss_costs_keur"]
        for part, network in NETWORKS.items()
    )


def _loss_sales_correction(at: Year, sector: Sector) -> Expr | None:
    s = at[SUPPLIER]
    if not sector.follows_decisions or sector.rule == "original":
        return None
    # In the first year in which the networks buy their own, last year's sales are still to be put right.
    if sector.networks_buy_losses and not s.book.decided.get(s.key("last_loss_sales_forecast_keur")):
        return None
    return supplier.loss_sales_correction(s, [at[part] for part in NETWORKS], at[BALANCE]["interest_pct"])


def _supplier(at: Year, sector: Sector) -> None:
    s, price, balance = at[SUPPLIER], at[PRICE], at[BALANCE]
    s.line("retail_keur", s["retail_operating_keur"] + s["depreciation_keur"] - s["taken_back_keur"])
    if sector.has_stations:
        s.line("capacity_keur", at[GENERATION]["capacity_keur"])
        stations = price["stations_energy_keur"] + price["generator_so_charge_keur"]
        s.line("generation_keur", stations + s["other_generation_keur"])
    else:
        s.line("capacity_keur", 0)
        s.line("generation_keur", s["other_generation_keur"])
    s.line("loss_sales_keur", _loss_sales(at, sector))
    charges = {
        TRANSMISSION: at[TRANSMISSION]["tuos_recovered_keur"],
        SO: at[SO]["so_supplier_eur_per_mwh"] * balance["demand_gwh"],
        MO: at[MO]["mo_supplier_eur_per_mwh"] * balance["demand_gwh"],
        DSO: at[DSO]["duos_recovered_keur"],
    }
    undecided = [part for part in charges if not at[part].is_decided()]
    for part in undecided if sector.follows_decisions and not s.is_decided() else []:
        message = msg(
            "%(part)s has no determination for %(year)s, so the model's own figures stand in. "
            "ERO can record one.",
            part=PARTS[part],
            year=s.year,
        )
        s.find(f"network_charges_keur.{part}", "charges-not-decided", "info", message)
    invoiced = total(s.line(f"network_charges_keur.{part}", charge) for part, charge in charges.items())
    s.line("pass_through_keur", invoiced - s["unregulated_charges_keur"] + s["licence_fee_keur"])
    regulated, others = s["regulated_customers"], s["unregulated_customers"]
    s.line("customer_share_pct", IfGiven(others, regulated / (regulated + others) * 100, 100))
    sold = balance["supplied_gwh"] - s["unregulated_gwh"]
    s.require(sold, "unregulated_gwh", msg("This leaves no energy for regulated customers."), strictly=True)
    s.line("energy_share_pct", sold / balance["supplied_gwh"] * 100)
    supplier.supplier_revenue(s, balance["interest_pct"], sector.rule, _loss_sales_correction(at, sector))
    s.line("price_eur_per_mwh", s["mar_keur"] / sold)
