"""Filing a price list, and what its approval does."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.casework.models import Case, Entry
from portal.casework.operations import open_case, save_draft
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.numbers import number_text
from portal.text import msg
from tariffs.retail.calc.revenue import revenue_by_group, scaled_by
from tariffs.retail.calc.schedules import Dated, read_tariffs
from tariffs.retail.models import ApprovedTariff, PriceList
from tariffs.retail.operations.lists import put_in_force
from tariffs.retail.queries.applications import KIND, allowed_revenue, is_public_supplier, on_todays_inputs
from tariffs.retail.queries.approved import approved_on, change_dates
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.models import Determination
from tariffs.revenue.queries import tariff_year, year_start


@transaction.atomic
def save_application(user: User, price_list: PriceList, draft: Mapping[str, Any]) -> Case:
    """Start the tariff year's application with this price list, or change its draft."""
    if not is_public_supplier(user):
        raise InputError(msg("Only the holder of the public supply licence applies for a retail tariff."))
    case = open_case(user, KIND, key=tariff_year(price_list.starts))
    if not may_edit(user, case):
        raise InputError(msg("Case %(case)s is still open for this year.", case=case.reference))
    save_draft(user, case, data={**draft, "price_list": price_list.pk})
    return case


def _decided_tariffs(entry: Entry) -> list[Dated]:
    assert entry.version
    if own_prices := entry.data.get("own_prices"):
        return read_tariffs(own_prices["tariffs"])
    if entry.takes_new_figures:
        return read_tariffs(on_todays_inputs(entry.version.snapshot).tariffs)
    return read_tariffs(entry.version.snapshot["inputs"]["tariffs"])


def approve(case: Case, entry: Entry) -> None:
    """The old tariff stays in force until the day of the decision, if that comes after the proposed start."""
    assert entry.version
    given = entry.version.snapshot["inputs"]
    today = timezone.localdate(entry.at)
    allowed = allowed_revenue(date.fromisoformat(given["starts"]))
    if not allowed or not allowed.is_approved:
        raise InputError(msg("Approve the supplier's allowed revenue first."))
    decided = _decided_tariffs(entry)
    unpriced = {dated.group for dated in read_tariffs(given["tariffs"])} - {dated.group for dated in decided}
    if unpriced:
        groups = ", ".join(map(str, sorted(unpriced)))
        raise InputError(
            msg("These groups have customers but no prices in the list: %(groups)s.", groups=groups)
        )
    # ERO's own list may forecast the quantities of prices that the supplier did not propose.
    determinants = given["determinants"] | entry.data.get("own_prices", {}).get("forecast", {})
    revenue_eur = sum(revenue_by_group(decided, determinants).values())
    gap_pct = 100 * (revenue_eur / float(1000 * allowed.mar_keur) - 1)
    if abs(gap_pct) > given["revenue_tolerance_pct"]:
        raise InputError(
            msg("The prices miss the allowed revenue by %(gap)s%%.", gap=number_text(gap_pct, 2, signed=True))
        )
    # A decision after its year, as on appeal, must not displace a later year's prices.
    later = ApprovedTariff.objects.filter(valid_from__range=(year_start(int(case.key) + 1), today))
    overtaken = set(later.exclude(case__key__lte=case.key).values_list("group", flat=True))
    tariffs = [
        replace(dated, valid_from=max(dated.valid_from, today))
        for dated in decided
        if dated.group not in overtaken
    ]
    if tariffs:
        put_in_force(entry.user, tariffs, f"ERO {case.reference}", case, entry)


def adjust_prices(entry: Entry, before: Determination, after: Determination) -> None:
    """After an extraordinary review of the supplier, move all its prices as its revenue has moved.

    One factor keeps the tariff's structure, and the new prices hold at once (Schedule 5, 7.7 and 7.8).
    """
    old_keur = before.decided.value("mar_keur")
    if after.part != SUPPLIER or not old_keur:
        return
    factor = (after.decided.value("mar_keur") or 0) / old_keur
    if factor <= 0:
        raise InputError(msg("This adjustment leaves no revenue for the retail tariff."))
    first_day = year_start(after.year)
    end_day = year_start(after.year + 1)
    days = [day for day in change_dates() if after.valid_from < day < end_day]
    tariffs = [
        replace(scaled_by(row.dated, factor), valid_from=day)
        for day in [after.valid_from, *days]
        for row in approved_on(day)
        # Until a later year has prices of its own, there are none to adjust.
        if (day == after.valid_from or row.valid_from == day)
        and (row.valid_from >= first_day or after.year == entry.case.data["year"])
    ]
    if tariffs and after.valid_from < end_day:
        put_in_force(entry.user, tariffs, f"ERO {entry.case.reference}", entry.case, entry)
