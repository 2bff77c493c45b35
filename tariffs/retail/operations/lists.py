"""Drafting price lists, and putting tariffs in force."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.urls import reverse

from portal.accounts.models import User
from portal.audit.operations import record
from portal.casework.models import Case, Entry
from portal.errors import InputError
from portal.safeguards.operations import pass_gate
from portal.text import msg
from tariffs.consumers.operations import note_windows
from tariffs.retail import events
from tariffs.retail.calc.revenue import solve
from tariffs.retail.calc.schedules import Dated, price_lines
from tariffs.retail.models import ApprovedTariff, Impact, PriceList
from tariffs.retail.queries.changes import changed_tariffs
from tariffs.retail.queries.lists import NO_IMPACT, determinants_of


def _locked(price_list: PriceList, seen: int | None) -> PriceList:
    """The list as it is now. `seen` is the revision that the user's page showed."""
    stored = PriceList.objects.select_for_update().get(pk=price_list.pk)
    if seen is not None and seen != stored.revision:
        raise InputError(msg("The price list changed while this page was open. Open it again to see how."))
    return stored


def _shape(tariffs: Iterable[Dated]) -> dict[str, tuple[str, str]]:
    """What each price is charged on."""
    return {
        dated.key(line): (repr(line.label), repr(dated.tariff.windows))
        for dated in tariffs
        for line in price_lines(dated.tariff)
    }


def _store(price_list: PriceList, tariffs: Sequence[Dated]) -> PriceList:
    before = _shape(price_list.tariffs)
    after = _shape(tariffs)
    # A typed quantity means nothing once its block or window has changed.
    price_list.forecast = {
        key: quantity
        for key, quantity in price_list.forecast.items()
        if key in after and before.get(key) == after[key]
    }
    price_list.stored_tariffs = [t.to_json() for t in sorted(tariffs, key=lambda t: (t.group, t.valid_from))]
    price_list.revision += 1
    price_list.save()
    note_windows(charge.window for dated in tariffs for charge in dated.tariff.demand)
    return price_list


@transaction.atomic
def create_list(user: User, name: str, starts: date, copied: Sequence[Dated] = ()) -> PriceList:
    """Each group's first tariff in `copied` moves to `starts`; those that are still later stay."""
    first: dict[int, Dated] = {}
    for dated in sorted(copied, key=lambda dated: dated.valid_from):
        if dated.group not in first or dated.valid_from <= starts:
            first[dated.group] = dated
    later = [dated for dated in copied if dated.valid_from > max(starts, first[dated.group].valid_from)]
    price_list = PriceList(name=name, starts=starts, organisation_id=user.organisation_id)
    _store(price_list, [*(replace(dated, valid_from=starts) for dated in first.values()), *later])
    record(user, events.LIST_CREATED, number=price_list.pk)
    return price_list


@transaction.atomic
def rename(price_list: PriceList, name: str, is_archived: bool, *, user: User | None = None) -> PriceList:
    """Give a list its name, and put it into the archive or take it out."""
    PriceList.objects.filter(pk=price_list.pk).update(name=name, is_archived=is_archived)
    record(user, events.LIST_RENAMED, number=price_list.pk)
    return price_list


@transaction.atomic
def save_tariff(
    price_list: PriceList,
    dated: Dated | None,
    replaces: int | None = None,
    seen: int | None = None,
    *,
    user: User | None = None,
) -> PriceList:
    """Add `dated`, or put it in place of the tariff at the index `replaces`. None removes that one."""
    price_list = _locked(price_list, seen)
    tariffs = [other for index, other in enumerate(price_list.tariffs) if index != replaces]
    if dated and dated.valid_from < price_list.starts:
        raise InputError(msg("The price list starts on %(day)s.", day=price_list.starts), field="valid_from")
    if dated and any((t.group, t.valid_from) == (dated.group, dated.valid_from) for t in tariffs):
        raise InputError(msg("This group already has prices from that date."), field="valid_from")
    if dated is None:
        record(user, events.TARIFF_REMOVED, number=price_list.pk)
        return _store(price_list, tariffs)
    record(user, events.TARIFF_SAVED, number=price_list.pk, group=dated.group)
    return _store(price_list, [*tariffs, dated])


@transaction.atomic
def save_forecast(
    price_list: PriceList, typed: Mapping[str, float], seen: int | None = None, *, user: User | None = None
) -> PriceList:
    """Replace the typed billing determinants. `seen` is the list's revision that the user had open."""
    price_list = _locked(price_list, seen)
    price_list.forecast = dict(typed)
    record(user, events.FORECAST_SAVED, number=price_list.pk)
    return _store(price_list, price_list.tariffs)


def scale_forecast(
    price_list: PriceList, sales_gwh: float, seen: int | None = None, *, user: User | None = None
) -> PriceList:
    """Every measured quantity, grown by one factor until the energy is `sales_gwh`."""
    impact = _current_impact(price_list)
    if not (kwh := sum(group["kwh"] for group in impact.groups)):
        raise InputError(msg("The register has no customers in these groups."))
    factor = 1e6 * sales_gwh / kwh
    scaled = {key: _as_typed(quantity * factor) for key, quantity in impact.determinants.items()}
    return save_forecast(price_list, scaled, seen, user=user)


def _as_typed(quantity: float) -> float:
    """Rounded as a person would type it."""
    return round(quantity, 2) if quantity < 1000 else round(quantity)


def _current_impact(price_list: PriceList) -> Impact:
    impact = price_list.impacts.first()
    if not impact or not impact.is_current:
        raise InputError(NO_IMPACT)
    return impact


def solution(
    price_list: PriceList, target_eur: float, groups: Collection[int], components: Collection[str]
) -> tuple[float, list[Dated]]:
    """The factor on the chosen prices that gives the target revenue, and the tariffs. Nothing is saved."""
    _current_impact(price_list)
    return solve(price_list.tariffs, determinants_of(price_list), target_eur, groups, components)


@transaction.atomic
def scale_prices(
    price_list: PriceList,
    target_eur: float,
    groups: Collection[int],
    components: Collection[str],
    seen: int | None = None,
    *,
    user: User | None = None,
) -> PriceList:
    """Save the prices that `solution` gives."""
    price_list = _locked(price_list, seen)
    record(user, events.PRICES_SCALED, number=price_list.pk)
    _factor, scaled = solution(price_list, target_eur, groups, components)
    return _store(price_list, scaled)


@transaction.atomic
def publish(
    user: User, price_list: PriceList, decision: str, reason: str = "", seen: int | None = None
) -> str:
    """Put a list that was decided outside the site in force, through the gate."""
    price_list = _locked(price_list, seen)
    if price_list.tariffs and not changed_tariffs(price_list.tariffs):
        raise InputError(msg("These prices are already in force."))
    pass_gate(user, price_list, reason=reason, terms={"revision": price_list.revision, "decision": decision})
    return put_in_force(user, price_list.tariffs, decision)


@transaction.atomic
def put_in_force(
    user: User, tariffs: Sequence[Dated], decision: str, case: Case | None = None, entry: Entry | None = None
) -> str:
    """Make tariffs public. The caller has taken them through the gate."""
    if not tariffs:
        raise InputError(msg("The price list has no tariffs."))
    ApprovedTariff.objects.bulk_create(
        ApprovedTariff(
            group=t.group,
            valid_from=t.valid_from,
            definition=t.tariff.to_json(),
            decision=decision,
            case=case,
            entry=entry,
            user=user,
        )
        for t in tariffs
    )
    day = min(dated.valid_from for dated in tariffs)
    url = f"{reverse('retail:tariffs')}?on={day}"
    groups = sorted({dated.group for dated in tariffs})
    record(user, events.APPROVED, url=url, groups=", ".join(map(str, groups)), day=day)
    return url
