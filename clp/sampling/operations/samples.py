"""Putting a plan into force, and changing its meters afterwards (Art. 16.1)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone, translation

from clp.profiles import operations as profiles
from clp.profiles.calc.absences import NOT_YET_IN, REPLACED, Absence
from clp.sampling import events, queries
from clp.sampling.calc.plan import GroupPlan
from clp.sampling.models import Pick, Plan, Replacement
from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.notifications.operations import notify
from portal.text import Text, msg

FRAME_CHANGED = msg("The cycle's customers were taken anew from the register after this draw. Draw again.")


def _dated_changes(plan: Plan, group: str) -> Iterator[Absence]:
    """The days on which a replaced meter no longer counts, and its successor does not yet."""
    cycle = plan.cycle
    dated = queries.replacements_of(plan).filter(old__group=group, keeps_readings=True).reverse()
    for replacement in dated:
        if replacement.from_day:
            yield Absence(replacement.old.point_id, replacement.from_day, cycle.end_day, REPLACED)
        if replacement.new and replacement.from_day and replacement.from_day > cycle.first_day:
            yield Absence(replacement.new.point_id, cycle.first_day, replacement.from_day, NOT_YET_IN)


def _set_sample(user: User, plan: Plan, group: GroupPlan) -> None:
    """Hand the group's meters, as they stand after all replacements, to the profiles."""
    point_ids = defaultdict(list)
    counted = plan.picks.filter(queries.BY_ROLE["sample"] | Q(left__keeps_readings=True), group=group.group)
    for number, point_id in counted.values_list("stratum", "point"):
        point_ids[number].append(point_id)
    strata = [
        profiles.Stratum(
            f"{stratum.number} {stratum.band}".strip(), stratum.population, point_ids[stratum.number]
        )
        for stratum in group.strata
    ]
    absences = list(_dated_changes(plan, group.group))
    sample = profiles.set_sample(user, plan.cycle, group.group, strata, group.target.confidence_pct, absences)
    plan.adoptions.create(sample=sample)


@transaction.atomic
def adopt(user: User, plan: Plan) -> None:
    """From now on the cycle's characteristic profiles rest on this plan's meters."""
    lock_until_commit(f"sample {plan.cycle_id}")
    if plan.frame_id != plan.cycle.frame.pk:
        raise InputError(FRAME_CHANGED)
    for group in plan.groups:
        _set_sample(user, plan, group)


@transaction.atomic
def replace_meter(
    user: User,
    pick: Pick,
    reason: str,
    note: str = "",
    keeps_readings: bool = False,
    now: datetime | None = None,
    from_day: date | None = None,
) -> Replacement:
    """Replace a meter by its stratum's next reserve, so that nobody chooses who enters. ERO is told."""
    plan = pick.plan
    lock_until_commit(f"sample {plan.cycle_id}")
    if not queries.takes_replacements(plan):
        raise InputError(msg("Meters are replaced only in a sample that is submitted or in force."))
    if not queries.picks_of(plan, role="sample").filter(pk=pick.pk).exists():
        raise InputError(msg("%(meter)s is not in the sample.", meter=pick.point.code))
    if reason == Replacement.Reason.OTHER and not note.strip():
        raise InputError(msg("Give your reasons."), field="note")
    if from_day and not plan.cycle.first_day <= from_day < plan.cycle.end_day:
        message = msg(
            "Give a day from %(first)s to %(last)s.", first=plan.cycle.first_day, last=plan.cycle.last_day
        )
        raise InputError(message, field="from_day")
    new = queries.next_reserve(pick)
    replacement = Replacement.objects.create(
        user=user,
        created_at=now or timezone.now(),
        old=pick,
        new=new,
        reason=reason,
        note=note.strip(),
        keeps_readings=keeps_readings,
        from_day=from_day,
    )
    if queries.plan_in_force(plan.cycle) == plan:
        _set_sample(user, plan, next(group for group in plan.groups if group.group == pick.group))
    _tell_ero(user, replacement)
    return replacement


def _tell_ero(user: User, replacement: Replacement) -> None:
    plan = replacement.old.plan
    facts = {"old": replacement.old.point.code, "new": "–", "name": plan.cycle.name}
    wording = msg("%(old)s has left the sample of %(name)s, and its stratum has no reserve left. %(reason)s.")
    if replacement.new:
        facts["new"] = replacement.new.point.code
        wording = msg("%(new)s replaces %(old)s in the sample of %(name)s. %(reason)s.")
    url = reverse("sampling:replacements", args=[plan.pk])
    record(user, events.REPLACED, url=url, **facts)
    # The English label is stored, so that each reader gets it in their own language.
    with translation.override(None):
        cause = Text(str(Replacement.Reason(replacement.reason).label))
    notify(Role.ERO, Text(wording.template, facts | {"reason": cause}), url)
