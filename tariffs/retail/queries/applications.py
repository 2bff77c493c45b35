"""What a retail application holds, and which proposals are under consultation."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from portal.accounts.models import Role, User
from portal.calculations.calc import Result
from portal.errors import InputError
from portal.parameters.queries import value_on
from portal.text import msg
from tariffs.consumers.calc.groups import group_label
from tariffs.retail import parameters
from tariffs.retail.calc.application import Application, check_application
from tariffs.retail.calc.costs import POOLS
from tariffs.retail.calc.revenue import growth, solve
from tariffs.retail.calc.schedules import Dated, read_tariffs
from tariffs.retail.calc.typed import is_typed
from tariffs.retail.models import Impact, PriceList
from tariffs.retail.queries.lists import NO_IMPACT, determinants_of, why_withheld
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.queries import activities_of, tariff_year
from tariffs.reviews.queries import SupplierRevenue, open_consultations, supplier_revenue

KIND = "retail-tariff"
# The parameters of the checks, by their names among an application's inputs.
LIMITS = {
    "revenue_tolerance_pct": parameters.REVENUE_TOLERANCE,
    "subsidy_tolerance_pct": parameters.SUBSIDY_TOLERANCE,
    "cap_pct": parameters.PRICE_CAP,
    "cap_binds": parameters.CAP_BINDS,
}


def _limits_on(day: date) -> dict[str, Any]:
    limits = {name: value_on(parameter, day) for name, parameter in LIMITS.items()}
    return limits | {"cap_binds": bool(limits["cap_binds"])}


def allowed_revenue(starts: date) -> SupplierRevenue | None:
    """The public supplier's revenue for the tariff year in which prices start, if it is known."""
    return supplier_revenue(tariff_year(starts))


def is_public_supplier(user: User) -> bool:
    """Whether the user works for the supplier whose prices are regulated."""
    return SUPPLIER in activities_of(user.organisation)


def may_see_revenue(user: User) -> bool:
    """Only ERO and the public supplier see the allowed revenue in the tariff editor."""
    return user.role == Role.ERO or is_public_supplier(user)


def suggested_costs(allowed: SupplierRevenue | None) -> dict[str, int]:
    """First values for the costs, in euros, from the revenue model.

    The model does not tell the supplier what part of the network charges is for losses.
    """
    if not allowed:
        return {}

    def eur(*names: str) -> int:
        return round(1000 * sum(allowed.lines.get(name, 0) for name in names))

    network_eur = eur(*(name for name in allowed.lines if name.startswith("network_charges_keur.")))
    return {
        "distribution_pct": round(100 * eur("network_charges_keur.dso") / (network_eur or 1)),
        "energy_eur": max(eur("allowed_wholesale_keur", "allowed_margin_keur") - eur("capacity_keur"), 0),
        "capacity_eur": eur("capacity_keur"),
        "network_eur": eur("pstc_keur"),
        "retail_eur": eur("allowed_retail_keur", "allowed_working_capital_keur"),
    }


def _group(
    measured: Mapping[str, Any], impact: Impact, forecast: dict[str, float], draft: Mapping[str, Any]
) -> dict:
    """A group's load and customers, grown as its forecast is."""
    number = measured["group"]
    if not (given := draft["groups"].get(str(number))):
        raise InputError(msg("Enter the costs of group “%(group)s”.", group=group_label(number)))
    tariffs = [dated for dated in impact.price_list.tariffs if dated.group == number]
    energy_growth = growth(tariffs, impact.determinants, forecast, "energy")
    if energy_growth is None:
        energy_growth = 1
    # Only a fixed charge counts customers. Without one, they are taken to grow as the energy does.
    customer_growth = growth(tariffs, impact.determinants, forecast, "fixed")
    if customer_growth is None:
        customer_growth = energy_growth
    return given | {
        "is_withheld": bool(why_withheld(measured)),
        "group": number,
        "customers": measured["customers"] * customer_growth,
        "cell_kwh": [energy_growth * kwh for kwh in measured["cell_kwh"]],
    }


def _unpriced_group(number: int, cell_count: int) -> dict:
    """A group that the list leaves out. It bears no cost, and is there so that the checks name it."""
    return {
        "group": number,
        "customers": 0,
        "customer_weight": 0,
        "loss_pct": 0,
        "meters_by_time": False,
        "cell_kwh": [0] * cell_count,
    }


def checked(draft: Mapping[str, Any]) -> dict[str, Any]:
    """The draft with its price list, forecast and checks, as they are now."""
    price_list = PriceList.objects.get(pk=draft["price_list"])
    impact = price_list.impacts.first()
    starts = price_list.starts
    if not impact or not impact.is_current:
        raise InputError(NO_IMPACT)
    if not (allowed := allowed_revenue(starts)):
        raise InputError(msg("The allowed revenue of this tariff year is not known yet."))
    forecast = determinants_of(price_list)
    costs = draft["costs"]
    served = {group["group"] for group in impact.groups if group["customers"]}
    if is_typed([dated for dated in price_list.tariffs if dated.group not in served], forecast):
        # Typed after the impact, so the group would bring revenue and bear no cost.
        raise InputError(NO_IMPACT)
    groups = [_group(group, impact, forecast, draft) for group in impact.groups if group["customers"]]
    groups += [_unpriced_group(number, len(impact.cell_hours)) for number in impact.inputs["unpriced"]]
    given = Application.parse(
        {
            "starts": starts,
            "allowed_revenue_eur": 1000 * allowed.mar_keur,
            "allowed_kwh": 1e6 * allowed.regulated_gwh,
            "tariffs": price_list.stored_tariffs,
            "determinants": forecast,
            "groups": groups,
            "cell_hours": impact.cell_hours,
            "costs": costs | {"network_eur": costs["network_eur"] - costs["losses_eur"]},
            "types": [{name: kind[name] for name in ("name", "charges_eur")} for kind in impact.types],
            "block_reasons": draft["block_reasons"],
            "path_years": draft["path_years"],
            **_limits_on(starts),
        }
    )
    result = check_application(given)
    if not allowed.is_approved:
        result.find("revenue-not-approved", "info", msg("ERO has not yet approved the allowed revenue."))
    return {"impact": impact.pk, "inputs": given.model_dump(mode="json"), "result": result.to_json()}


def on_todays_inputs(snapshot: Mapping[str, Any]) -> Application:
    """A filed application with today's revenue and limits.

    If the revenue has moved, the energy prices move with it by one factor. The fixed charges stay as filed.
    """
    filed = Application.parse(snapshot["inputs"])
    allowed = allowed_revenue(filed.starts)
    if allowed is None:
        raise InputError(msg("The allowed revenue of this tariff year is not known yet."))
    revenue_eur = float(1000 * allowed.mar_keur)
    today = snapshot["inputs"] | _limits_on(filed.starts) | {"allowed_revenue_eur": revenue_eur}
    if abs(revenue_eur - filed.allowed_revenue_eur) > 1:
        tariffs = read_tariffs(filed.tariffs)
        groups = {dated.group for dated in tariffs}
        _factor, scaled = solve(tariffs, filed.determinants, revenue_eur, groups, ["energy"])
        today["tariffs"] = [dated.to_json() for dated in scaled]
    return Application.parse(today)


def cost_rows(snapshot: Mapping[str, Any], *, public: bool = False) -> list[dict[str, Any]]:
    """Each group's costs, and its revenue year by year. The `public` gets no group that is too small."""
    results = Result.from_json(snapshot["result"]).results
    rows = []
    groups = [group for group in Impact.objects.get(pk=snapshot["impact"]).groups if group["customers"]]
    visible = [group for group in groups if not (public and why_withheld(group))]
    if visible and len(visible) == len(groups) - 1:
        # One withheld group could be worked out from the total.
        visible.remove(min(visible, key=lambda group: group["kwh"]))
    for group in visible:
        name = f"group_{group['group']}"
        if f"{name}_subsidy_pct" in results:
            path = [results[f"{name}_year_{year}_eur"] for year in range(snapshot["path_years"] + 1)]
            rows.append(
                {
                    "label": group_label(group["group"]),
                    "pools": [results[f"{name}_{pool}_eur"] for pool in POOLS],
                    "cost_eur": results[f"{name}_cost_eur"],
                    "revenue_eur": path[0],
                    "covered": 1 + results[f"{name}_subsidy_pct"] / 100,
                    "steps": [after / before - 1 if before else None for before, after in pairwise(path)],
                }
            )
    return rows


@dataclass(frozen=True)
class Proposal:
    """Tariffs under consultation, with the address at which the public comments."""

    starts: date
    tariffs: list[Dated]
    url: str


def proposals(today: date) -> list[Proposal]:
    """The tariffs on which the public can comment today."""
    by_start: dict[date, Proposal] = {}
    for consultation in reversed(open_consultations(today).filter(case__kind=KIND, case__state="consulting")):
        if version := consultation.case.latest_version:
            given = version.snapshot["inputs"]
            starts = date.fromisoformat(given["starts"])
            tariffs = read_tariffs(given["tariffs"])
            # Of two consultations on one date, the newer holds.
            by_start[starts] = Proposal(starts, tariffs, consultation.get_absolute_url())
    return list(by_start.values())
