"""One piece of the sector model at a time, for `ngarkesa calc`."""

from portal.calculations.calc import Inputs, Result
from portal.errors import InputError
from portal.text import msg
from tariffs.revenue.calc import blocks, cases, distribution, supplier, transmission
from tariffs.revenue.calc.assets import Holding
from tariffs.revenue.calc.book import Book, BookScope
from tariffs.revenue.calc.expression import Expr, Key
from tariffs.revenue.calc.parts import MO, SO, TRANSMISSION


def _given(inputs: Inputs, *leave_out: str, year: int | None = None) -> dict[Key, float]:
    """The inputs as a book takes them. One by level or element becomes names such as `billed_mwh.10kv`."""
    given: dict[Key, float] = {}
    for name, value in inputs.model_dump(by_alias=True, exclude_none=True, exclude=set(leave_out)).items():
        if isinstance(value, dict):
            given |= {Key("", f"{name}.{qualifier}", year): figure for qualifier, figure in value.items()}
        else:
            given[Key("", name, year)] = value
    return given


def _scope(inputs: Inputs) -> BookScope:
    return Book(_given(inputs, "rule")).at()


def supplier_revenue(inputs: cases.Supplier) -> Result:
    """The public supplier's allowed revenue for one year."""
    s = _scope(inputs)
    supplier.trade(s)
    supplier.supplier_revenue(s, supplier.interest(s), inputs.rule)
    return s.book.result()


def wholesale_price(inputs: cases.WholesalePrice) -> Result:
    """The wholesale energy price, and the cost of losses at that price."""
    s = _scope(inputs)
    supplier.allowed_losses(s, "tso", s["entering_transmission_gwh"], s["tso_loss_allowance_pct"])
    supplier.allowed_losses(s, "dso", s["entering_distribution_gwh"], s["dso_loss_allowance_pct"])
    supplier.wholesale_price(s, s, inputs.rule)
    return s.book.result()


def transmission_charges(inputs: cases.Transmission) -> Result:
    """KOSTT's SO, MO and TUOS charges for one year."""
    s = _scope(inputs)
    if inputs.assets_keur is None and inputs.share_400_220_pct is None:
        raise InputError(msg("Give assets_keur or share_400_220_pct."), field="assets_keur")
    costs: dict[str, Expr] = {
        TRANSMISSION: s["network_costs_keur"],
        SO: s["so_costs_keur"],
        MO: s["mo_costs_keur"],
    }
    if inputs.shared_costs_keur is not None or inputs.staff or inputs.shared_cost_share_pct:
        for part, share in transmission.shared_costs(s).items():
            costs[part] += s.line(f"allocated_costs_keur.{part}", share)
    transmission.so_charges(s, s, costs[SO])
    transmission.mo_charges(s, s, costs[MO])
    transmission.tuos_charges(s, costs[TRANSMISSION])
    return s.book.result()


def distribution_charges(inputs: cases.Distribution) -> Result:
    """The DUOS charge of each voltage level for one year."""
    s = _scope(inputs)
    distribution.allocate_losses(s)
    distribution.fixed_costs(s)
    s.line("variable_costs_keur", s["om_variable_keur"])
    distribution.duos_charges(s)
    return s.book.result()


def _opening_assets(inputs: cases.Network, given: dict[Key, float]) -> list[Holding]:
    """The opening assets as holdings. Their figures are added to `given`."""
    years = {year.year for year in inputs.years}
    holdings = []
    for number, asset in enumerate(inputs.assets, 1):
        if not years.issuperset(asset.disposals_keur):
            raise InputError(msg("disposals_keur names a year outside the period."), field="disposals_keur")
        key = f"asset{number}"
        holdings.append(Holding(key))
        given[Key("", f"asset_value_keur.{key}")] = asset.value_keur
        given[Key("", f"asset_years.{key}")] = asset.remaining_years
        for year, disposal_keur in asset.disposals_keur.items():
            given[Key("", f"asset_disposal_keur.{key}", year)] = disposal_keur
    return holdings


def _projects(inputs: cases.Network, given: dict[Key, float]) -> list[Holding]:
    """The investments as holdings. Their figures are added to `given`."""
    holdings: list[Holding] = []
    for year in inputs.years:
        for project in year.investments:
            key = f"project{len(holdings) + 1}"
            leaves = None if project.in_service else year.year + 1
            holdings.append(Holding(key, joins=year.year, leaves=leaves, taken_back=True))
            given[Key("", f"asset_value_keur.{key}")] = project.cost_keur
            given[Key("", f"asset_years.{key}")] = project.life_years
            given[Key("", f"asset_share_of_year.{key}")] = project.share_of_year
    return holdings


def network_revenue(inputs: cases.Network) -> Result:
    """One activity's asset base and allowed revenue, year by year, from building blocks."""
    years = [year.year for year in inputs.years]
    if years != list(range(years[0], years[0] + len(years))):
        raise InputError(msg("The years must follow one another."), field="years")
    given = _given(inputs, "assets", "years")
    for year in inputs.years:
        given |= _given(year, "year", "investments", year=year.year)
    holdings = _opening_assets(inputs, given) + _projects(inputs, given)

    book = Book(given)
    for s in (book.at("", year) for year in years):
        blocks.own_costs(s, years[0], holdings, s)
        losses = s["loss_costs_keur"] + blocks.loss_correction(s, s["interest_pct"])
        extras = [s["fuel_keur"], losses, s["ancillary_costs_keur"]]
        s.line("mar_keur", blocks.revenue(s, s["interest_pct"], extras))
    return book.result()


def smoothing(inputs: cases.Smoothing) -> Result:
    """A revenue that grows evenly and has the present value of the unsmoothed one. Years count from 1."""
    given = _given(inputs, "unsmoothed_keur")
    for number, keur in enumerate(inputs.unsmoothed_keur, 1):
        given[Key("", "unsmoothed_keur", number)] = keur
    book = Book(given)
    years = [book.at("", number) for number in range(1, len(inputs.unsmoothed_keur) + 1)]
    blocks.smooth(years, book.at()["last_mar_keur"])
    return book.result()
