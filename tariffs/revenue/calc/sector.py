"""The whole sector: one energy balance and eight activities, year by year."""

from collections.abc import Mapping

from portal.numbers import number_text
from portal.text import msg
from tariffs.revenue.calc import blocks, distribution, supplier, transmission
from tariffs.revenue.calc.assets import asset_base
from tariffs.revenue.calc.book import Book, BookScope, euros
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

# One tariff year of every part, by the part's name.
Year = Mapping[str, BookScope]
BLOCK_PARTS = [part for part in ACTIVITIES if part != SUPPLIER]
# The activities that pay for losses, with the names of their networks in the energy balance.
NETWORKS = {SO: "tso", DSO: "dso"}
BALANCE_TOLERANCE = 0.01


def calculate(sector: Sector, given: Mapping[Key, float] | None = None) -> Book:
    """Work out every figure of a period. `given` takes the place of the sector's own inputs.

    It never raises for an input: what is missing or impossible is in the book's `problems()`.
    """
    book = Book(
        sector.given() if given is None else given,
        sector.titles,
        decided={Key.parse(key): value for key, value in sector.decided.items()},
        follows_decisions=sector.follows_decisions,
    )
    block_parts = [part for part in BLOCK_PARTS if part in sector.parts]
    years = [{part: book.at(part, year) for part in PARTS} for year in sector.years]
    holdings = {part: sector.holdings(part) for part in ACTIVITIES}

    # Own costs come first and for all years, because smoothing spreads them over the period.
    for scopes in years:
        _balance(scopes, sector)
        indexation_pct = _indexation(scopes[BALANCE], sector)
        shared = transmission.shared_costs(scopes[TRANSMISSION])
        for part in block_parts:
            blocks.own_costs(
                scopes[part],
                sector.first_year,
                holdings[part],
                scopes[BALANCE],
                shared.get(part),
                indexation_pct,
            )
        asset_base(
            scopes[SUPPLIER],
            sector.first_year,
            holdings[SUPPLIER],
            scopes[BALANCE],
            earns_return=False,
            indexation_pct=indexation_pct,
        )
    for part in block_parts:
        _smooth([scopes[part] for scopes in years], sector.smoothed)

    # Then each year's money flows down the chain: generation, the price, losses, charges, the supplier.
    for scopes in years:
        if sector.has_stations:
            _generation(scopes, sector)
        _operators(scopes)
        _purchases(scopes[SUPPLIER], sector)
        if sector.has_stations:
            _price(scopes, sector)
        else:
            _market_price(scopes, sector)
        _loss_costs(scopes, sector)
        _charges(scopes)
        if sector.has_stations:
            _circle_gap(scopes)
        _supplier(scopes, sector)
    _note_unused_entries(book, sector)
    return book


def _note_unused_entries(book: Book, sector: Sector) -> None:
    for key in map(Key.parse, sector.entries):
        if key.name in NOT_TYPED and key in book.cells and sector.is_ignored(key):
            message = msg("%(figure)s is typed, but only a decision sets it.", figure=book.place(key))
            book.at(key.part, key.year).find(key.name, "not-typed", "warning", message)


def _indexation(s: BookScope, sector: Sector) -> Expr | None:
    """Last year's inflation: the actual figure once it is entered, and until then the nearest forecast."""
    if not sector.indexes_by_last_year:
        return None
    assert s.year is not None
    forecast = s.book.at(BALANCE, max(s.year - 1, sector.first_year))["hicp_pct"]
    return s.line("indexation_pct", either(s["last_hicp_pct"], forecast))


def _balance(scopes: Year, sector: Sector) -> None:
    """The energy balance, in GWh, from generation and imports down to what customers are supplied."""
    s = scopes[BALANCE]
    supplier.interest(s)
    outputs = [s[f"output_gwh.{part}"] for part in STATIONS if sector.has_stations]
    stations = s.line("regulated_generation_gwh", total(outputs))
    on_grid = s.line("generation_transmission_gwh", stations + s["other_generation_gwh"])
    s.require(on_grid, "other_generation_gwh", msg("There must be some generation."), strictly=True)
    demand = s.line("demand_gwh", on_grid + s["imports_gwh"])
    purchased = s.line("purchased_gwh", demand + s["generation_distribution_gwh"] - s["exports_gwh"])

    into_transmission = s.line("entering_transmission_gwh", demand)
    tso_losses = supplier.allowed_losses(s, "tso", into_transmission, scopes[SO]["tso_loss_allowance_pct"])
    on_transmission = s["transmission_customers_gwh"]

    into_distribution = s.line("entering_distribution_gwh", purchased - tso_losses - on_transmission)
    message = msg("Exports and transmission-connected customers leave no energy for distribution.")
    s.require(into_distribution, "exports_gwh", message, strictly=True)
    dso_losses = supplier.allowed_losses(s, "dso", into_distribution, scopes[DSO]["dso_loss_allowance_pct"])
    delivered = s.line("delivered_gwh", into_distribution - dso_losses)
    s.line("supplied_gwh", delivered + on_transmission)


def _smooth(years: list[BookScope], is_applied: bool) -> None:
    """Smoothing is shown for an activity that gives its revenue before the period, and applied on request."""
    base = years[0]["base_revenue_keur"]
    # Reading an input puts it into the book, so that the grid offers it.
    years[0]["discount_pct"]
    years[0]["first_year_step_pct"]
    if base.value is not None:
        blocks.smooth(years, base)
    for s in years:
        if is_applied and base.value is not None:
            s.line("smoothing_keur", s["smoothed_keur"] - s["unsmoothed_keur"])
        else:
            s.line("smoothing_keur", 0)


def _revenue(scopes: Year, part: str, *extras: Expr) -> Expr:
    return blocks.revenue(
        scopes[part], scopes[BALANCE]["interest_pct"], [scopes[part]["smoothing_keur"], *extras]
    )


def _fuel_costs(scopes: Year, part: str, lignite: Expr, sector: Sector) -> list[Expr]:
    """A station's fuel, and the correction of last year's."""
    s = scopes[part]
    if not sector.follows_decisions:
        return [s.line("fuel_keur", lignite + s["other_fuel_keur"])]
    fuel = s.line("fuel_keur", s.line("lignite_keur", lignite) + s["other_fuel_keur"])
    share = _last_years_share(scopes[MINE], part, sector)
    return [fuel, blocks.lignite_correction(s, scopes[MINE], share, scopes[BALANCE]["interest_pct"])]


def _last_years_share(mine: BookScope, station: str, sector: Sector) -> Expr:
    """A station's part of last year's lignite. In a period's first year, this year's part stands in."""
    assert mine.year is not None
    last = mine.book.at(MINE, max(mine.year - 1, sector.first_year))
    return last[f"lignite_kt.{station}"] / total(last[f"lignite_kt.{part}"] for part in STATIONS)


def _generation(scopes: Year, sector: Sector) -> None:
    """The mine's revenue, which is the stations' fuel, and then the stations' own."""
    mine_revenue = scopes[MINE].line("mar_keur", _revenue(scopes, MINE))
    burnt = {part: scopes[MINE][f"lignite_kt.{part}"] for part in STATIONS}
    all_burnt = total(burnt.values())
    scopes[MINE].require(
        all_burnt, f"lignite_kt.{KOSOVO_B}", msg("Some lignite must be burnt."), strictly=True
    )
    for part in STATIONS:
        s = scopes[part]
        output = scopes[BALANCE][f"output_gwh.{part}"]
        fuel_costs = _fuel_costs(scopes, part, mine_revenue * burnt[part] / all_burnt, sector)
        revenue = s.line("mar_keur", _revenue(scopes, part, *fuel_costs))
        s.line("capacity_keur", revenue * s["capacity_share_pct"] / 100)
        if output.value != 0:
            s.line("price_eur_per_mwh", revenue / output)
    both_stations = scopes[GENERATION]
    for name in ("om_keur", "fuel_keur", "depreciation_keur", "return_keur", "capacity_keur", "mar_keur"):
        both_stations.line(name, scopes[KOSOVO_A][name] + scopes[KOSOVO_B][name])
    if scopes[BALANCE]["regulated_generation_gwh"].value != 0:
        both_stations.line(
            "price_eur_per_mwh", both_stations["mar_keur"] / scopes[BALANCE]["regulated_generation_gwh"]
        )


def _operators(scopes: Year) -> None:
    """All of the operators' revenue that the wholesale price does not move."""
    transmission_revenue = scopes[TRANSMISSION].line("mar_keur", _revenue(scopes, TRANSMISSION))
    transmission.tuos_charges(scopes[TRANSMISSION], transmission_revenue)
    mo_revenue = scopes[MO].line("mar_keur", _revenue(scopes, MO))
    transmission.mo_charges(scopes[MO], scopes[BALANCE], mo_revenue)
    scopes[SO].line("before_losses_keur", _revenue(scopes, SO, scopes[SO]["ancillary_costs_keur"]))
    scopes[DSO].line("before_losses_keur", _revenue(scopes, DSO))
    for part in (SO, DSO):
        blocks.loss_correction(scopes[part], scopes[BALANCE]["interest_pct"])


def _purchases(s: BookScope, sector: Sector) -> None:
    """Rows of source, GWh and price take the place of one typed amount."""
    if sector.purchases:
        costs = (
            s[f"purchase_gwh.{row.key}"] * s[f"purchase_eur_per_mwh.{row.key}"] for row in sector.purchases
        )
        s.line("other_generation_keur", total(costs))


def _market_price(scopes: Year, sector: Sector) -> None:
    """Without regulated stations no charge returns to the price, so it is costs over energy."""
    s = scopes[PRICE]
    pes = scopes[SUPPLIER]
    balance = scopes[BALANCE]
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


def _price(scopes: Year, sector: Sector) -> None:
    """Gather the costs behind the wholesale price, and solve the circle that the SO charge makes."""
    s = scopes[PRICE]
    pes = scopes[SUPPLIER]
    so = scopes[SO]
    both_stations = scopes[GENERATION]
    mo_charge = scopes[MO]["mo_producer_eur_per_mwh"] * scopes[BALANCE]["regulated_generation_gwh"]
    stations = s.line(
        "stations_energy_keur", both_stations["mar_keur"] - both_stations["capacity_keur"] + mo_charge
    )
    s.line("purchases_before_so_charge_keur", stations + pes["other_generation_keur"] + supplier.trade(pes))
    s.line("so_other_costs_keur", so["before_losses_keur"] - so["ancillary_costs_keur"])

    # An overridden cost of losses no longer follows the price, so it joins the SO's fixed costs.
    losses_key = so.key("loss_costs_keur")
    overridden = s.book.given.get(losses_key)
    fixed_losses = so["loss_correction_keur"] if overridden is None else Cell(losses_key, overridden)
    s.line("so_fixed_keur", so["ancillary_costs_keur"] + fixed_losses)

    charge = "so_transmission_generation_eur_per_mwh"
    supplier.wholesale_price(
        s,
        scopes[BALANCE],
        sector.rule,
        losses_follow_price=overridden is None,
        decided_charge=so[charge] if so.is_decided(charge) else None,
    )


def _loss_costs(scopes: Year, sector: Sector) -> None:
    """The networks' losses, which complete their revenue."""
    for part, network in NETWORKS.items():
        s = scopes[part]
        if sector.networks_buy_losses:
            price = s["own_loss_price_eur_per_mwh"]
        else:
            price = scopes[PRICE]["whea_eur_per_mwh"]
        allowed = scopes[BALANCE][f"{network}_losses_gwh"] * price
        losses = s.line("loss_costs_keur", allowed + s["loss_correction_keur"])
        if sector.follows_decisions:
            s.line("loss_forecast_keur", losses - s["loss_correction_keur"])
        s.line("mar_keur", s["before_losses_keur"] + losses)


def _circle_gap(scopes: Year) -> None:
    """The proof that the circle closes: the SO charge in the price is the one that is levied."""
    levied = (
        scopes[SO]["so_transmission_generation_eur_per_mwh"] * scopes[BALANCE]["regulated_generation_gwh"]
    )
    gap = scopes[PRICE].line("circle_gap_keur", scopes[PRICE]["implied_so_charge_keur"] - levied)
    if gap.value and abs(gap.value) > 0.001:
        message = msg("An override leaves €%(amount)s of the SO charge outside the price.", amount=euros(gap))
        scopes[PRICE].find("circle_gap_keur", "circle-open", "info", message)


def _charges(scopes: Year) -> None:
    """The SO and DUOS charges, which need the cost of losses."""
    transmission.so_charges(scopes[SO], scopes[BALANCE], scopes[SO]["mar_keur"])

    s = scopes[DSO]
    filed_mwh = distribution.allocate_losses(s)
    fixed_om = s.line("om_fixed_keur", s["om_keur"] * s["om_fixed_pct"] / 100)
    s.line("om_variable_keur", s["om_keur"] - fixed_om)
    s.line("variable_costs_keur", s["mar_keur"] - s["loss_costs_keur"] - distribution.fixed_costs(s))
    s.require(filed_mwh, "all_commercial_losses_mwh", msg("Some losses must be filed."), strictly=True)
    # The filed losses only share out the allowed cost, so that the charges recover the revenue and no more.
    s.line("loss_price_eur_per_mwh", s["loss_costs_keur"] / filed_mwh * 1000)
    distribution.duos_charges(s)
    _check_duos(scopes)


def _check_duos(scopes: Year) -> None:
    s = scopes[DSO]
    billed_gwh = total(s[f"billed_mwh.{level}"] for level in LEVELS) / 1000
    ratio = (billed_gwh / scopes[BALANCE]["delivered_gwh"]).value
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


def _loss_sales(scopes: Year, sector: Sector) -> Expr:
    """What the networks pay for losses: as their decisions forecast, or else at the model's price."""
    if sector.networks_buy_losses:
        return Number(0)
    sales = []
    for part, network in NETWORKS.items():
        if scopes[part].is_decided("loss_forecast_keur"):
            sales.append(scopes[part]["loss_forecast_keur"])
        else:
            sales.append(scopes[PRICE][f"{network}_loss_costs_keur"])
    return total(sales)


def _loss_sales_correction(scopes: Year, sector: Sector) -> Expr | None:
    s = scopes[SUPPLIER]
    if not sector.follows_decisions or sector.rule == "original":
        return None
    # In the first year in which the networks buy their own, last year's sales are still to be put right.
    if sector.networks_buy_losses and not s.book.decided.get(s.key("last_loss_sales_forecast_keur")):
        return None
    return supplier.loss_sales_correction(
        s, [scopes[part] for part in NETWORKS], scopes[BALANCE]["interest_pct"]
    )


def _pass_through(scopes: Year, sector: Sector) -> None:
    """The network charges that the supplier pays, and passes on to regulated customers (Art. 16)."""
    s = scopes[SUPPLIER]
    demand_gwh = scopes[BALANCE]["demand_gwh"]
    charges = {
        TRANSMISSION: scopes[TRANSMISSION]["tuos_recovered_keur"],
        SO: scopes[SO]["so_supplier_eur_per_mwh"] * demand_gwh,
        MO: scopes[MO]["mo_supplier_eur_per_mwh"] * demand_gwh,
        DSO: scopes[DSO]["duos_recovered_keur"],
    }
    for part in charges:
        if sector.follows_decisions and not s.is_decided() and not scopes[part].is_decided():
            message = msg(
                "%(part)s has no determination for %(year)s, so the model's own figures stand in. "
                "ERO can record one.",
                part=PARTS[part],
                year=s.year,
            )
            s.find(f"network_charges_keur.{part}", "charges-not-decided", "info", message)
    invoiced = total(s.line(f"network_charges_keur.{part}", charge) for part, charge in charges.items())
    s.line("pass_through_keur", invoiced - s["unregulated_charges_keur"] + s["licence_fee_keur"])


def _supplier(scopes: Year, sector: Sector) -> None:
    """Gather the supplier's costs from the other parts, and work out its revenue."""
    s = scopes[SUPPLIER]
    balance = scopes[BALANCE]
    s.line("retail_keur", s["retail_operating_keur"] + s["depreciation_keur"] - s["taken_back_keur"])
    if sector.has_stations:
        s.line("capacity_keur", scopes[GENERATION]["capacity_keur"])
        stations = scopes[PRICE]["stations_energy_keur"] + scopes[PRICE]["generator_so_charge_keur"]
        s.line("generation_keur", stations + s["other_generation_keur"])
    else:
        s.line("capacity_keur", 0)
        s.line("generation_keur", s["other_generation_keur"])
    s.line("loss_sales_keur", _loss_sales(scopes, sector))
    _pass_through(scopes, sector)

    # Regulated customers carry retail costs by their numbers, and wholesale costs by energy (Art. 17).
    regulated = s["regulated_customers"]
    unregulated = s["unregulated_customers"]
    s.line("customer_share_pct", IfGiven(unregulated, regulated / (regulated + unregulated) * 100, 100))
    sold_gwh = balance["supplied_gwh"] - s["unregulated_gwh"]
    s.require(
        sold_gwh, "unregulated_gwh", msg("This leaves no energy for regulated customers."), strictly=True
    )
    s.line("energy_share_pct", sold_gwh / balance["supplied_gwh"] * 100)

    supplier.supplier_revenue(s, balance["interest_pct"], sector.rule, _loss_sales_correction(scopes, sector))
    s.line("price_eur_per_mwh", s["mar_keur"] / sold_gwh)
