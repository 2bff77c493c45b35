"""The groups and word maps. Cycles keep the rules that they were planned with."""

from copy import copy
from dataclasses import asdict, replace
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.urls import reverse

from clp.register import events, queries
from clp.register.calc.directory import NEVER
from clp.register.calc.groups import Rules, group_name
from clp.register.calc.history import ALWAYS
from clp.register.models import ActivityWord, BillingCode, FormerGroup, ProfileGroup
from clp.register.queries.moves import Moves, moves_by
from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.notifications.operations import notify
from portal.text import msg


def _former_definition(code: str, day: date) -> dict[str, Any] | None:
    """The group as it is on the eve of a day."""
    eve = day - timedelta(days=1)
    return next((asdict(group) for group in queries.groups(eve) if group.code == code), None)


def _date_change(code: str, day: date | None) -> None:
    """Keep what holds before the day. The change takes the place of any that were dated later."""
    changes = FormerGroup.objects.filter(code=code)
    if day is None:
        changes.delete()
        return
    definition = _former_definition(code, day)
    changes.filter(until__gte=day).delete()
    FormerGroup.objects.create(code=code, until=day, definition=definition)


def _refuse_overlap(group: ProfileGroup, day: date | None) -> None:
    """Refuse a group that shares customers with another, on its first day or after any later change."""
    first_day = day or ALWAYS
    for checked_day in [first_day, *queries.group_change_days(first_day, NEVER)]:
        if overlap := Rules(queries.groups(checked_day)).first_overlap():
            other = next(rule for rule in overlap if rule.code != group.code)
            raise InputError(
                msg("A customer could then also be in %(code)s. Narrow that group first.", code=other.label)
            )


def _is_change(group: ProfileGroup, day: date | None) -> bool:
    """Whether saving changes who is in the group. A new name does not, but an earlier first day does."""
    stored = ProfileGroup.objects.filter(pk=group.pk).first()
    if not stored or replace(stored.rule, name=group.name) != group.rule:
        return True
    begins_later = FormerGroup.objects.filter(code=group.code, until__gt=day or ALWAYS).exists()
    return begins_later and stored.name == group.name


def _named(group: ProfileGroup) -> dict[str, Any]:
    """The group for the audit trail, which keeps its code and shows its name."""
    return {"code": group.code, "worded": {"code": group_name(group.rule).to_json()}}


def _note_change(user: User, group: ProfileGroup, day: date | None, moves: Moves) -> None:
    record(user, events.GROUP_DATED, **_named(group), day=day or "–", count=moves.count)
    text = msg(
        "The group %(code)s has changed. Valid from: %(day)s. Customers moved: %(count)s.",
        code=group_name(group.rule),
        day=day or msg("Always"),
        count=moves.count,
    )
    notify(Role.DSO, text, reverse("register:groups"), but=user)


@transaction.atomic
def save_group(user: User, group: ProfileGroup, valid_from: date | None = None) -> Moves:
    """Let the group hold as given, from `valid_from` or from always. The DSO is told of a real change."""
    lock_until_commit("groups")
    low_kwh, high_kwh = group.rule.band_kwh
    if low_kwh >= high_kwh:
        raise InputError(msg("The upper limit must be above the lower."), field="up_to_kwh")
    is_change = _is_change(group, valid_from)
    moves = moves_by(group.code, group.rule, valid_from)
    if is_change:
        _date_change(group.code, valid_from)
    group.save()
    _refuse_overlap(group, valid_from)
    details = {"tariffs": group.tariff_groups, "band": group.rule.band, "activities": group.activities}
    record(user, events.GROUP_SAVED, url="", **_named(group), **details, heating=group.electric_heating)
    if is_change:
        _note_change(user, group, valid_from, moves)
    return moves


@transaction.atomic
def try_group(user: User, group: ProfileGroup, valid_from: date | None) -> Moves:
    """Whom `save_group` would move, or the error that it would raise. Nothing is saved."""
    moves = save_group(user, copy(group), valid_from)
    transaction.set_rollback(True)
    return moves


@transaction.atomic
def remove_group(user: User, group: ProfileGroup, valid_from: date | None = None) -> None:
    """End a group from `valid_from`. Without a day it is as if the group had never been."""
    lock_until_commit("groups")
    moves = moves_by(group.code, None, valid_from)
    _date_change(group.code, valid_from)
    record(user, events.GROUP_REMOVED, **_named(group))
    group.delete()
    _note_change(user, group, valid_from, moves)


@transaction.atomic
def map_billing_code(user: User, code: str, tariff_group: int) -> None:
    """Let register files name a tariff group by this code."""
    BillingCode.objects.update_or_create(code=code.replace(" ", ""), defaults={"tariff_group": tariff_group})
    record(user, events.MAPPED, word=code, target=tariff_group)


@transaction.atomic
def map_activity(user: User, word: str, activity: str) -> None:
    """Let a word in the register mean an activity, which may move its customers into a group."""
    ActivityWord.objects.update_or_create(word=word.strip().lower(), defaults={"activity": activity})
    record(user, events.MAPPED, word=word, target=activity)


@transaction.atomic
def unmap(user: User, mapping: BillingCode | ActivityWord) -> None:
    """Remove a billing code or an activity's word."""
    record(user, events.UNMAPPED, word=mapping.code if isinstance(mapping, BillingCode) else mapping.word)
    mapping.delete()
