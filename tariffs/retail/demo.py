"""Household prices follow press reports of ERO's decisions of 2022 and 2025. All others are invented."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from portal.accounts.models import Role
from portal.casework.operations import act, choose_papers
from portal.casework.queries import publishable_documents
from portal.demonstration import Demo, demo_step
from tariffs.consumers.calc.groups import GROUPS, TIMED_METERS, TRANSMISSION_CONNECTED
from tariffs.retail.calc.kosovo import DAY_AND_NIGHT
from tariffs.retail.calc.schedules import Dated, price_lines, with_prices
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.operations import applications, impacts, lists
from tariffs.retail.queries.applications import allowed_revenue, suggested_costs
from tariffs.retail.queries.approved import approved_on
from tariffs.revenue.queries import tariff_year, year_start

LOSS_PCT = {1: 3.5, 2: 9, TRANSMISSION_CONNECTED: 1.9}
CUSTOMER_WEIGHTS = {1: 12, 2: 8, 3: 3, 4: 1.5, TRANSMISSION_CONNECTED: 40}
# Three plants on the transmission grid, with the energy balance's 730 GWh. By the last key of each price.
TRANSMISSION_QUANTITIES = {
    "fixed_eur": 36,
    "day": 440e6,
    "night": 290e6,
    "eur_per_kw": 1.2e6,
    "eur_per_kvarh": 0,
}


def _tariff(fixed_eur: str, *cents: str, **more: Any) -> Tariff:
    """Each of `cents` is a block's "day/night" or single price. The first of two ends at 800 kWh."""
    periods = ["all day"]
    windows: Any = [{"period": "all day"}]
    if "/" in cents[0]:
        periods = ["day", "night"]
        windows = DAY_AND_NIGHT
    blocks: list[dict[str, Any]] = []
    for block_cents in cents:
        prices_eur = [Decimal(price) / 100 for price in block_cents.split("/")]
        blocks.append({"eur_per_kwh": dict(zip(periods, prices_eur, strict=True))})
    for block in blocks[:-1]:
        block["up_to_kwh"] = 800
    return Tariff.parse({"vat_pct": 8, "fixed_eur": fixed_eur, "windows": windows, "blocks": blocks} | more)


def _large(fixed_eur: str, cents: str, eur_per_kw: str) -> Tariff:
    reactive = {"power_factor": 0.95, "eur_per_kvarh": "0.007"}
    return _tariff(fixed_eur, cents, demand=[{"eur_per_kw": eur_per_kw}], reactive=reactive)


def _scaled(tariff: Tariff, factor: str) -> Tariff:
    prices_eur = {}
    for line in price_lines(tariff):
        decimals = 4 if line.unit in ("kWh", "kvarh") else 2
        prices_eur[line.path] = round(line.price_eur * Decimal(factor), decimals)
    return with_prices(tariff, prices_eur)


@demo_step(520, "retail tariffs")
def tariffs_in_force(demo: Demo) -> None:
    earlier = {
        1: _large("11", "4.9/3.2", "5.8"),
        2: _large("4.6", "5.7/3.7", "5"),
        3: _large("2.6", "6.7/5", "3"),
        4: _tariff("3", "10.7/5.3"),
        5: _tariff("1.74", "6.75/2.89", "12.52/5.90"),
        6: _tariff("1.74", "5.3", "10"),
        7: _tariff("1.74", "6.8"),
        8: _tariff("3.2", "9.2"),
        TRANSMISSION_CONNECTED: _large("80", "4.3/2.9", "4.1"),
    }
    later = {group: _scaled(tariff, "1.2") for group, tariff in earlier.items()}
    later[5] = _tariff("2.32", "9.05/3.88", "15.43/7.28")
    for group, scheme in {4: "net_billing", 6: "net_metering"}.items():
        export = {"scheme": scheme, "eur_per_kwh": "0.05"}
        later[group] = Tariff.parse(later[group].to_json() | {"export": export})
    for day, tariffs in {date(2022, 2, 9): earlier, date(2025, 5, 1): later}.items():
        for group, tariff in tariffs.items():
            source = "Demo: from press reports." if group == 5 else "Demo: invented prices."
            lists.put_in_force(demo.user(Role.ERO), [Dated(group, day, tariff)], source)


@demo_step(530, "a retail tariff application")
def application(demo: Demo) -> None:
    """The supplier moves cost from energy to the fixed charge, and lowers the households' block."""
    supplier = demo.user(Role.SUPPLIER)
    starts = year_start(tariff_year(demo.today) + 1)
    if not (allowed := allowed_revenue(starts)):
        return
    proposed = []
    for row in approved_on(starts):
        tariff = with_prices(row.dated.tariff, {("fixed_eur",): row.dated.tariff.fixed_eur + 1})
        blocks = [block.model_dump() | {"up_to_kwh": block.up_to_kwh and 600} for block in tariff.blocks]
        proposed.append(replace(row.dated, tariff=Tariff.parse(tariff.to_json() | {"blocks": blocks})))
    price_list = lists.create_list(supplier, f"Synthetic proposal for {starts.year}", starts, proposed)
    demo.wait(impacts.start_impact(supplier, price_list, date(demo.year, 1, 1)))

    # The forecast sells what the allowed revenue buys.
    typed = {
        dated.key(line): TRANSMISSION_QUANTITIES[line.path[-1]]
        for dated in price_list.tariffs
        if dated.group == TRANSMISSION_CONNECTED
        for line in price_lines(dated.tariff)
    }
    transmission_gwh = (TRANSMISSION_QUANTITIES["day"] + TRANSMISSION_QUANTITIES["night"]) / 1e6
    price_list = lists.scale_forecast(price_list, allowed.regulated_gwh - transmission_gwh, user=supplier)
    lists.save_forecast(price_list, price_list.forecast | typed, user=supplier)
    price_list = lists.scale_prices(
        price_list, float(1000 * allowed.mar_keur), GROUPS, ["energy"], user=supplier
    )
    demo.wait(impacts.start_impact(supplier, price_list, date(demo.year, 1, 1)))

    costs = suggested_costs(allowed)
    prices = {
        "winter_day_price": 62,
        "winter_night_price": 38,
        "summer_day_price": 41,
        "summer_night_price": 27,
    }
    groups = {
        str(group): {
            "customer_weight": CUSTOMER_WEIGHTS.get(group, 1),
            "loss_pct": LOSS_PCT.get(group, 30),
            "meters_by_time": group in TIMED_METERS,
        }
        for group in GROUPS
    }
    draft = {
        "costs": costs | prices | {"losses_eur": round(0.4 * costs["network_eur"])},
        "groups": groups,
        "path_years": 3,
        "block_reasons": "Synthetic: the upper block discourages electric heating at the winter peak.",
    }
    case = applications.save_application(supplier, price_list, draft)
    act(supplier, case, "submit")
    reasons = "Synthetic: ERO asks for views on a higher fixed charge and a block of 600 kWh."
    act(
        demo.user(Role.ERO),
        case,
        "consult",
        reasons=reasons,
        data={"closes_on": demo.today + timedelta(days=45)},
    )
    choose_papers(demo.user(Role.ERO), case, publishable_documents(case))
