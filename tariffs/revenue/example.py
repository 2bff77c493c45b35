"""A synthetic Kosovo for the demo, the tests and the benchmark.

The figures in PUBLISHED are from the review of KOSTT's and KEDS's 2014 applications. All others are
invented, and marked so.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tariffs.revenue.calc import parts
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, InputEntry, Purchase, Sector
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of

PUBLISHED: dict[str, dict[str, float]] = {
    parts.BALANCE: {"generation_distribution_gwh": 46.3, "imports_gwh": 450.28},
    parts.TRANSMISSION: {"peak_400_220_mw": 85, "peak_110_mw": 1088, "share_400_220_pct": 53},
    parts.DSO: {
        "om_fixed_pct": 0,
        "element_losses_mwh.lines_35kv": 33148,
        "element_losses_mwh.transformers_35_10kv": 12232,
        "element_losses_mwh.lines_10kv": 162022,
        "element_losses_mwh.transformers_10_04kv": 61276,
        "element_losses_mwh.lines_04kv": 498298,
        "commercial_loss_pct_of_billed.35kv": 3,
        "commercial_loss_pct_of_billed.10kv": 5,
    },
}
PUBLISHED_REVENUE_KEUR = {parts.TRANSMISSION: 14406.2, parts.SO: 5437, parts.MO: 334.7}
PUBLISHED_LOSS_COSTS_KEUR = 3269
INPUT_VALUES = {
    "retail_margin_pct": 3,
    "bad_debt_pct": 4,
    "export_sharing_pct": 90,
    "imbalance_sharing_pct": 100,
}
LIVES = {"buildings": 50, "lines": 40, "plant": 30, "meters": 15, "vehicles": 8, "it": 5}

INVENTED: dict[str, dict[str, float]] = {
    parts.BALANCE: {
        # These three add up to the published 5,606.97 GWh.
        "output_gwh.kosovo_a": 1750,
        "output_gwh.kosovo_b": 3760,
        "other_generation_gwh": 96.97,
        "exports_gwh": 640,
        "transmission_customers_gwh": 730,
        "hicp_pct": 1.8,
        "euribor_pct": 0.3,
        "premium_pct": 12,
    },
    parts.MINE: {"lignite_kt.kosovo_a": 3100, "lignite_kt.kosovo_b": 5000},
    parts.KOSOVO_A: {"other_fuel_keur": 2400},
    parts.KOSOVO_B: {"other_fuel_keur": 1900},
    parts.TRANSMISSION: {
        "shared_costs_keur": 1900,
        "shared_cost_share_pct.so": 30,
        "shared_cost_share_pct.mo": 5,
    },
    parts.SO: {"tso_loss_allowance_pct": 1.8, "ancillary_costs_keur": 0},
    parts.DSO: {
        "dso_loss_allowance_pct": 28.6,
        "billed_mwh.35kv": 34446,
        "billed_mwh.10kv": 222943,
        "billed_mwh.04kv": 3042611,
        "coincident_peak_mw.35kv": 8,
        "coincident_peak_mw.10kv": 46,
        "coincident_peak_mw.04kv": 946,
        "all_commercial_losses_mwh": 560000,
    },
    parts.SUPPLIER: {
        "other_generation_keur": 6400,
        "imports_keur": 29000,
        "exports_keur": 19000,
        "imbalance_keur": 1500,
        "retail_operating_keur": 6900,
        "non_tariff_keur": 800,
        "licence_fee_keur": 60,
    },
}
# What the applicants of later periods have learnt to file.
EVIDENCE: dict[str, dict[str, float]] = {
    parts.TRANSMISSION: {
        "assets_keur.400_220": 61000,
        "assets_keur.110": 48000,
        "staff.transmission": 221,
        "staff.so": 102,
        "staff.mo": 17,
    },
    parts.DSO: {"om_fixed_pct": 70},
}


class OwnCosts(NamedTuple):
    """An activity's costs. Each opening asset is its class, its value in €000 and its remaining years."""

    om_keur: float
    unregulated_income_keur: float
    opening_assets: list[tuple[str, float, float]]


class PlannedProject(NamedTuple):
    part: str
    name: str
    asset_class: str
    cost_keur: int
    years_into_period: int
    service_month: int
    benefit: str


COSTS = {
    parts.MINE: OwnCosts(52000, 900, [("plant", 110000, 14), ("vehicles", 9000, 4)]),
    parts.KOSOVO_A: OwnCosts(21000, 400, [("plant", 38000, 6), ("buildings", 6000, 20)]),
    parts.KOSOVO_B: OwnCosts(24000, 500, [("plant", 125000, 16), ("buildings", 14000, 28)]),
    parts.TRANSMISSION: OwnCosts(
        3500, 3000, [("lines", 61000, 32), ("plant", 42000, 24), ("buildings", 6000, 35)]
    ),
    parts.SO: OwnCosts(1200, 290, [("it", 2100, 4)]),
    parts.MO: OwnCosts(210, 20, [("it", 150, 4)]),
    parts.DSO: OwnCosts(26000, 2300, [("lines", 98000, 24), ("plant", 44000, 18), ("meters", 11000, 6)]),
    parts.SUPPLIER: OwnCosts(0, 0, [("it", 1200, 4)]),
}
PROJECTS = [
    PlannedProject(parts.MINE, "Excavator overhaul", "plant", 14000, 1, 9, "Keeps the lignite supply"),
    PlannedProject(
        parts.KOSOVO_B, "Boiler and filter renewal", "plant", 22000, 2, 10, "Fewer outages and less dust"
    ),
    PlannedProject(parts.TRANSMISSION, "New 110 kV line", "lines", 8000, 0, 10, "Meets the N-1 criterion"),
    PlannedProject(
        parts.TRANSMISSION, "400/110 kV transformer", "plant", 6500, 3, 7, "Relieves the winter peak"
    ),
    PlannedProject(parts.SO, "Control centre upgrade", "it", 1800, 2, 6, "Replaces an unsupported system"),
    PlannedProject(parts.DSO, "Conversion from 10 to 20 kV", "lines", 20000, 0, 10, "Lower technical losses"),
    PlannedProject(parts.DSO, "Smart meters", "meters", 12000, 1, 7, "Lower commercial losses"),
    PlannedProject(parts.DSO, "Urban substations", "plant", 9000, 3, 11, "Room for new connections"),
    PlannedProject(parts.SUPPLIER, "Billing system", "it", 900, 3, 6, "Fewer billing errors"),
]


def _set(sector: Sector, figures: dict[str, dict[str, float]], *, invented: bool = True) -> Sector:
    """The sector with these figures in every year.

    Of a published figure, only the first year's is published.
    """
    entries = {
        Key(part, name, year): InputEntry(
            value=Decimal(str(value)), invented=invented or year not in (None, sector.first_year)
        )
        for part, named in figures.items()
        for name, value in named.items()
        for year in (sector.years if term_of(name).yearly else [None])
    }
    return sector.with_entries(entries)


def _with_own_costs(sector: Sector, part: str, costs: OwnCosts) -> Sector:
    figures: dict[str, float] = {}
    if part != parts.SUPPLIER:
        figures = {
            "last_om_keur": costs.om_keur,
            "efficiency_pct": 1.5,
            "wacc_real_pct": 7.7,
            "unregulated_keur": costs.unregulated_income_keur,
            "licence_fee_keur": round(costs.om_keur / 200),
        }
    for asset_class, value_keur, years in costs.opening_assets:
        key = f"{part}_{asset_class}"
        name = parts.ASSET_CLASSES[asset_class].template
        sector = sector.with_asset(Asset(key=key, part=part, name=name, asset_class=asset_class))
        figures |= {f"asset_value_keur.{key}": value_keur, f"asset_years.{key}": years}

    projects = [project for project in PROJECTS if project.part == part]
    for priority, project in enumerate(projects, 1):
        asset = Asset(
            key=f"{part}_project{priority}",
            part=part,
            name=project.name,
            asset_class=project.asset_class,
            service_date=date(sector.first_year + project.years_into_period, project.service_month, 1),
            priority=priority,
            benefit=project.benefit,
            net_benefit_keur=Decimal(project.cost_keur // 4),
        )
        sector = sector.with_asset(asset)
        figures[f"asset_value_keur.{asset.key}"] = project.cost_keur
        figures[f"asset_years.{asset.key}"] = LIVES[project.asset_class]
    return _set(sector, {part: figures})


def invented_sector(first_year: int, *, evidence: bool = True) -> Sector:
    """A complete period, with its input values and asset lives typed in.

    With `evidence`, KOSTT gives staff numbers and asset values in place of typed shares.
    """
    sector = _set(Sector(first_year=first_year), INVENTED)
    sector = _set(sector, PUBLISHED)
    sector = _set(sector, {parts.SUPPLIER: {**INPUT_VALUES}})
    for part, costs in COSTS.items():
        sector = _with_own_costs(sector, part, costs)
    sector = _set(sector, {parts.DSO: {"base_revenue_keur": 46500, "discount_pct": 9.6}})
    if not evidence:
        return sector
    keys = map(Key.parse, sector.entries)
    typed_shares = [key for key in keys if key.part == parts.TRANSMISSION and "share_" in key.name]
    return _set(sector.with_entries(dict.fromkeys(typed_shares)), EVIDENCE)


def sector_of_2014() -> Sector:
    """With the loss allowance and unregulated income fitted, so that KOSTT's costs are the published ones."""
    sector = _set(invented_sector(2014, evidence=False), PUBLISHED, invented=False)

    def shifted(key: Key, by: float, places: int) -> Sector:
        value = round(float(sector.entries[str(key)].value) + by, places)
        return sector.with_entries({key: InputEntry(value=Decimal(str(value)), invented=True)})

    # The two fits move each other through the wholesale price, and settle within four rounds.
    for _round in range(4):
        book = calculate(sector)
        losses = book.value(parts.SO, "loss_costs_keur", 2014) or 0
        allowance = Key(parts.SO, "tso_loss_allowance_pct", 2014)
        sector = shifted(
            allowance, (book.value(*allowance) or 0) * (PUBLISHED_LOSS_COSTS_KEUR / losses - 1), 5
        )
        book = calculate(sector)
        for part, published in PUBLISHED_REVENUE_KEUR.items():
            excess = (book.value(part, "mar_keur", 2014) or 0) - published
            sector = shifted(Key(part, "unregulated_keur", 2014), excess, 2)
    return sector


# The supplier's purchases in today's market: name, GWh and €/MWh.
PURCHASES = {"thermal": ("Lignite stations", 4075, 52), "renewable": ("Hydro and wind", 147, 85)}


def market_of_today(first_year: int) -> Sector:
    """The invented sector without its mine and stations, in which the networks buy their own losses."""
    sector = invented_sector(first_year).with_options(
        has_stations=False,
        networks_buy_losses=True,
        purchases=[Purchase(key=key, name=name) for key, (name, _gwh, _price) in PURCHASES.items()],
    )
    replaced = ("output_gwh", "other_generation_keur")
    keys = map(Key.parse, sector.entries)
    sector = sector.with_entries({key: None for key in keys if key.name.startswith(replaced)})
    bought = {f"purchase_gwh.{key}": gwh for key, (_name, gwh, _price) in PURCHASES.items()}
    prices = {f"purchase_eur_per_mwh.{key}": price for key, (_name, _gwh, price) in PURCHASES.items()}
    figures: dict[str, dict[str, float]] = {
        parts.BALANCE: {"other_generation_gwh": 5606.97},
        parts.SO: {"own_loss_price_eur_per_mwh": 60},
        parts.DSO: {"own_loss_price_eur_per_mwh": 60},
        parts.SUPPLIER: {**bought, **prices},
    }
    return _set(sector.only(sector.parts), figures)
