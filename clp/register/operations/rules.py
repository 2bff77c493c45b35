"""The groups and word maps. Cycles keep the rules that they were planned with."""

from django.db import transaction

from clp.register import events, queries
from clp.register.calc.groups import Rules
from clp.register.models import ActivityWord, BillingCode, ProfileGroup
from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import msg


@transaction.atomic
def save_group(user: User, group: ProfileGroup) -> None:
    lock_until_commit("groups")
    low_kwh, high_kwh = group.rule.band_kwh
    if low_kwh >= high_kwh:
        raise InputError(msg("The upper limit must be above the lower."), field="up_to_kwh")
    group.save()
    if overlap := Rules(queries.groups()).first_overlap():
        other = next(rule for rule in overlap if rule.code != group.code)
        raise InputError(
            msg("A customer could then also be in %(code)s. Narrow that group first.", code=other.code)
        )
    details = {"tariffs": group.tariff_groups, "band": group.rule.band, "activities": group.activities}
    record(user, events.GROUP_SAVED, url="", code=group.code, **details)


@transaction.atomic
def remove_group(user: User, group: ProfileGroup) -> None:
    record(user, events.GROUP_REMOVED, code=group.code)
    group.delete()


@transaction.atomic
def map_billing_code(user: User, code: str, tariff_group: int) -> None:
    BillingCode.objects.update_or_create(code=code.replace(" ", ""), defaults={"tariff_group": tariff_group})
    record(user, events.MAPPED, word=code, target=tariff_group)


@transaction.atomic
def map_activity(user: User, word: str, activity: str) -> None:
    ActivityWord.objects.update_or_create(word=word.strip().lower(), defaults={"activity": activity})
    record(user, events.MAPPED, word=word, target=activity)


@transaction.atomic
def unmap(user: User, mapping: BillingCode | ActivityWord) -> None:
    record(user, events.UNMAPPED, word=mapping.code if isinstance(mapping, BillingCode) else mapping.word)
    mapping.delete()
