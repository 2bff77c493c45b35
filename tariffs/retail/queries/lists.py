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
    """The price lists of the user's organisation."""
    return PriceList.objects.filter(organisation=user.organisation_id)


def impacts_for(user: User) -> QuerySet[Impact]:
    """The impacts of the organisation's own lists and, for ERO, those that were filed."""
    visible = Q(price_list__organisation=user.organisation_id)
    if user.role == Role.ERO:
        visible |= Q(pk__in=Impact.filed_in.through.objects.values("impact"))
    return Impact.objects.filter(visible).select_related("price_list")


def determinants_of(price_list: PriceList) -> dict[str, float]:
    """The quantity for each price: what was typed, and otherwise what the newest impact measured."""
    impact = price_list.impacts.first()
    measured = impact.determinants if impact else {}
    return measured | price_list.forecast


def change(old: Any, new: Any) -> float | None:
    """The change from `old` to `new` as a share. None if either is missing, or `old` is zero."""
    if not old or not float(old) or new is None:
        return None
    return float(new) / float(old) - 1


def type_rows(impact: Impact) -> list[dict[str, Any]]:
    """Each type consumer's yearly bill with VAT, before and after."""
    rows = []
    for kind in impact.types:
        old = kind["old"] and float(kind["old"]["total_eur"])
        new = kind["new"] and float(kind["new"]["total_eur"])
        difference = None
        if old is not None and new is not None:
            difference = new - old
        totals = {"old_eur": old, "new_eur": new, "change_eur": difference, "change": change(old, new)}
        notes = [Text.from_json(note) for note in kind["notes"]]
        rows.append(kind | totals | {"name": Text(kind["name"]), "notes": notes})
    return rows


def why_withheld(group: Mapping[str, Any]) -> Text | None:
    """The reason, if a group's result in an impact rests on too few customers to be shown."""
    customers = group["customers"]
    if not group.get("is_typed"):
        customers = min(customers, group["meters"])
    return privacy_limits().why_withheld(customers, group["largest_share"])


def impact_sheets(impact: Impact) -> list[Sheet]:
    """An impact as tables. Nothing that rests on too few customers leaves the site."""
    money = ["old_eur", "new_eur", "change_eur"]
    types = [
        [str(row["name"]), row["group"], row["annual_kwh"], *(row[name] for name in money), row["change"]]
        for row in type_rows(impact)
    ]
    figures = ["customers", "meters", "kwh", "old_eur", "new_eur"]
    groups = []
    determinants: list[tuple[str, float]] = []
    for group in impact.groups:
        reason = why_withheld(group)
        spread = group["spread"] or {}
        values = [*(group[name] for name in figures), spread.get("winners"), spread.get("losers")]
        if reason:
            blanks = [None] * len(values)
            groups.append([group["group"], *blanks, str(reason)])
        else:
            groups.append([group["group"], *values, None])
            determinants += group["determinants"].items()
    places = dict.fromkeys([*money, "kwh", "quantity"], 2) | dict.fromkeys(["change", "winners", "losers"], 4)
    return [
        Sheet("type_consumers", ["name", "group", "annual_kwh", *money, "change"], types, places),
        Sheet("groups", ["group", *figures, "winners", "losers", "note"], groups, places),
        Sheet("determinants", ["price", "quantity"], determinants, places),
    ]
