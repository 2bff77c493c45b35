"""Where the money of a bill goes. See docs/methods/retail.md, "Where a bill goes"."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from portal.text import Text, msg
from tariffs.retail.calc.bills import Statement

# An activity's decided figures for a year, by the names of their lines. Amounts are in thousands of euros.
Decided = Mapping[str, float]
Costs = dict[str, float]
TRANSMISSION_PARTS = ("transmission", "so", "mo")


class Destination(NamedTuple):
    """Where a part of a bill goes, in words for a household."""

    label: Text
    pays_for: Text


DESTINATIONS = {
    "energy": Destination(msg("Electricity itself"), msg("Bought from power stations and from abroad.")),
    "energy_and_supply": Destination(
        msg("Electricity and supply"), msg("Power stations, imports and the supplier's own costs.")
    ),
    "transmission": Destination(
        msg("High-voltage grid"), msg("Transmission, and running the system and the market.")
    ),
    "distribution": Destination(
        msg("Local network"), msg("Lines, transformers and meters, up to your door.")
    ),
    "losses": Destination(
        msg("Losses in the local network"),
        msg("Energy lost or taken unmetered, up to the level that ERO allows."),
    ),
    "supply": Destination(msg("The supplier"), msg("Billing, customer service and its margin.")),
    "bad_debt": Destination(msg("Unpaid bills"), msg("What ERO allows for bills that are never paid.")),
    "vat": Destination(msg("VAT"), msg("Goes to the state.")),
}


def _with_losses(distribution_keur: float, dso: Decided) -> Costs:
    """Take out the cost of losses, by its share of the DSO's own revenue, if its decision gives that."""
    if "loss_costs_keur" not in dso or dso.get("mar_keur", 0) <= 0:
        return {"distribution": distribution_keur}
    losses_keur = distribution_keur * min(max(dso["loss_costs_keur"] / dso["mar_keur"], 0), 1)
    return {"distribution": distribution_keur - losses_keur, "losses": losses_keur}


def _from_lines(supplier: Decided, dso: Decided) -> Costs:
    def keur(*names: str) -> float:
        return sum(supplier.get(name, 0) for name in names)

    transmission_keur = keur(*(f"network_charges_keur.{part}" for part in TRANSMISSION_PARTS))
    distribution_keur = keur("network_charges_keur.dso")
    # Customers on free prices pay their own part of the networks' charges.
    networks_keur = transmission_keur + distribution_keur
    regulated_share = 0.0
    if networks_keur:
        regulated_share = 1 - keur("unregulated_charges_keur") / networks_keur

    supply_keur = keur("allowed_retail_keur", "allowed_working_capital_keur", "allowed_margin_keur")
    return {
        "energy": keur("allowed_wholesale_keur"),
        "transmission": transmission_keur * regulated_share,
        **_with_losses(distribution_keur * regulated_share, dso),
        "supply": supply_keur + keur("licence_fee_keur") - keur("other_income_keur"),
        "bad_debt": keur("bad_debt_keur"),
    }


def _from_totals(decided: Mapping[str, Decided]) -> Costs:
    """The networks take their whole revenues, and the rest is not divided."""
    revenues_keur = {part: figures["mar_keur"] for part, figures in decided.items() if "mar_keur" in figures}
    if not {"supplier", "dso", "transmission"} <= revenues_keur.keys():
        return {}
    transmission_keur = sum(revenues_keur.get(part, 0) for part in TRANSMISSION_PARTS)
    rest_keur = revenues_keur["supplier"] - transmission_keur - revenues_keur["dso"]
    if rest_keur <= 0:
        return {}
    return {
        "energy_and_supply": rest_keur,
        "transmission": transmission_keur,
        **_with_losses(revenues_keur["dso"], decided["dso"]),
    }


def revenue_shares(decided: Mapping[str, Decided]) -> dict[str, float]:
    """Each destination's share of a bill before VAT. The shares add up to 1, or there are none.

    `decided` holds the determinations by activity. The shares are those of the costs in the public
    supplier's allowed revenue (PES Pricing Rule, Schedule 1), so corrections of earlier years fall on
    all of them alike.
    """
    supplier = decided.get("supplier", {})
    if "allowed_wholesale_keur" in supplier:
        costs_keur = _from_lines(supplier, decided.get("dso", {}))
    else:
        costs_keur = _from_totals(decided)
    positive_keur = {name: keur for name, keur in costs_keur.items() if keur > 0}
    total_keur = sum(positive_keur.values())
    return {name: keur / total_keur for name, keur in positive_keur.items()}


def apportion(cents: int, weights: Mapping[str, float]) -> dict[str, int]:
    """Share whole cents by weight, so that they add up. Those left over go to the largest remainders."""
    total_weight = sum(map(Fraction, weights.values()))
    exact = {name: cents * Fraction(weight) / total_weight for name, weight in weights.items()}
    whole = {name: int(share) for name, share in exact.items()}
    by_remainder = sorted(exact, key=lambda name: whole[name] - exact[name])
    for name in by_remainder[: cents - sum(whole.values())]:
        whole[name] += 1
    return whole


class BillPart(NamedTuple):
    """What one destination gets of a bill, in euros and in cents of each euro."""

    destination: str  # a key of DESTINATIONS
    eur: Decimal
    cents_of_euro: int


def split_bill(statement: Statement, shares: Mapping[str, float]) -> list[BillPart]:
    """Divide a bill by `revenue_shares`. The parts add up to it to the cent, and VAT is the bill's own.

    A bill with nothing to pay has no parts.
    """
    if not shares or statement.net_eur <= 0:
        return []
    cents = apportion(int(statement.net_eur * 100), shares)
    exact_eur = {name: share * float(statement.net_eur) for name, share in shares.items()}
    if statement.vat_eur:
        cents["vat"] = int(statement.vat_eur * 100)
        exact_eur["vat"] = float(statement.vat_eur)
    of_euro = apportion(100, exact_eur)
    return [BillPart(name, Decimal(cents[name]).scaleb(-2), of_euro[name]) for name in cents]
