"""Drafts and their impact. Each organisation sees its own; ERO also sees what was filed."""

from collections.abc import Mapping
from typing import Any

from django.db.models import Q, QuerySet

from portal.accounts.models import Role, User
from portal.tables.write import Sheet
from portal.text import Text, msg
from tariffs.consumers.queries import privacy_limits
from tariffs.retail.models import Impact, PriceList

EDITORS = (Role.ERO, Role.DSO, Role.SUPPLIER)
NO_IMPACT = msg("Work out the impact of the present prices first: it gives the quantities.")


def lists_for(user: User) -> QuerySet[PriceList]:
    return PriceList.objects.filter(organisation=user.organisation_id)


def impacts_for(user: User) -> QuerySet[Impact]:
    visible = Q(price_list__organisation=user.organisation_id)
    if user.role == Role.ERO:
        visible |= Q(pk__in=Impact.filed_in.through.objects.values("impact"))
    return Impact.objects.filter(visible).select_related("price_list")


def determinants_of(price_list: PriceList) -> dict[str, float]:
    """What was typed, and otherwise what the newest impact measured."""
    impact = price_list.impacts.first()
    return (impact.determinants if impact else {}) | price_list.forecast


def change(old: Any, new: Any) -> float | None:
    return float(new) / float(old) - 1 if old and float(old) and new is not None else None


def type_rows(impact: Impact) -> list[dict[str, Any]]:
    """Yearly bills with VAT."""
    rows = []
    for kind in impact.types:
        old, new = (kind[side] and float(kind[side]["total_eur"]) for side in ("old", "new"))
        difference = None if old is None or new is None else new - old
        totals = {"old_eur": old, "new_eur": new, "change_eur": difference, "change": change(old, new)}
        rows.append(
            kind | totals | {"name": Text(kind["name"]), "notes": [*map(Text.from_json, kind["notes"])]}
        )
    return rows


def why_withheld(group: Mapping[str, Any]) -> Text | None:
    behind_it = group["customers"] if group.get("is_typed") else min(group["customers"], group["meters"])
    return privacy_limits().why_withheld(behind_it, group["largest_share"])


def impact_sheets(impact: Impact) -> list[Sheet]:
    """Nothing that rests on too few customers leaves the site."""
    money = ["old_eur", "new_eur", "change_eur"]
    types = [
        [str(r["name"]), r["group"], r["annual_kwh"], *(r[n] for n in money), r["change"]]
        for r in type_rows(impact)
    ]
    figures = ["customers", "meters", "kwh", "old_eur", "new_eur"]
    groups = []
    determinants: list[tuple[str, float]] = []
    for group in impact.groups:
        reason = why_withheld(group)
        spread = group["spread"] or {}
        values = [*(group[name] for name in figures), spread.get("winners"), spread.get("losers")]
        groups.append([group["group"], *([None] * len(values) if reason else values), reason and str(reason)])
        determinants += [] if reason else group["determinants"].items()
    places = dict.fromkeys([*money, "kwh", "quantity"], 2) | dict.fromkeys(["change", "winners", "losers"], 4)
    return [
        Sheet("type_consumers", ["name", "group", "annual_kwh", *money, "change"], types, places),
        Sheet("groups", ["group", *figures, "winners", "losers", "note"], groups, places),
        Sheet("determinants", ["price", "quantity"], determinants, places),
    ]
