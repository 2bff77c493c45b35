"""Opening and changing a cycle, and fixing its customers and samples."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from django.db import transaction
from django.db.models import ProtectedError
from django.utils import timezone

from clp.profiles import events
from clp.profiles.calc.absences import Absence
from clp.profiles.calc.days import year_hours
from clp.profiles.calc.names import group_name, name_of
from clp.profiles.models import Cycle, Frame, Sample
from clp.profiles.queries.builds import has_gone_out
from clp.register import queries as register
from clp.register.calc.history import state_on
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calendar.queries import holidays_of
from portal.db import discarding, lock_until_commit
from portal.errors import InputError
from portal.text import msg


def _check_months(cycle: Cycle) -> None:
    if cycle.first_day.day != 1 or not 1990 <= cycle.first_day.year <= 2100:
        raise InputError(msg("A cycle starts on the first of a month, from 1990 to 2100."), field="first_day")
    year_hours(cycle.first_day, cycle.zone, holidays_of(cycle.calendar))


@transaction.atomic
def open_cycle(user: User | None, cycle: Cycle) -> Cycle:
    """Save a new cycle, and fix its customers' groups by the register as it is now."""
    _check_months(cycle)
    cycle.user = user
    cycle.save()
    record(
        user, events.CYCLE_OPENED, url=cycle.get_absolute_url(), name=cycle.name, first_day=cycle.first_day
    )
    refresh_frame(user, cycle)
    return cycle


@transaction.atomic
def change_cycle(user: User | None, cycle: Cycle) -> Cycle:
    """Save a cycle's new name, months, clock or calendar. The builds that it has become stale."""
    lock_until_commit("publications")
    stored = Cycle.objects.select_for_update().get(pk=cycle.pk)
    if has_gone_out(stored):
        raise InputError(msg("Profiles of this cycle have been approved or published, so it stays as it is."))
    moves = cycle.first_day != stored.first_day
    if moves and (cycle.samples.exists() or cycle.builds.exists()):
        raise InputError(
            msg("A sample or a build rests on these months. Open another cycle for other months.")
        )
    _check_months(cycle)
    cycle.save()
    facts = {"name": cycle.name, "first_day": cycle.first_day, "zone": cycle.zone}
    record(user, events.CYCLE_CHANGED, url=cycle.get_absolute_url(), calendar=cycle.calendar.name, **facts)
    if moves:
        refresh_frame(user, cycle)
    return cycle


@transaction.atomic
def delete_cycle(user: User | None, cycle: Cycle) -> None:
    """Delete a cycle on which nothing rests. Readings belong to their meters, and stay."""
    record(user, events.CYCLE_DELETED, name=cycle.name)
    try:
        with discarding():
            cycle.frames.all().delete()
            Cycle.objects.filter(pk=cycle.pk).delete()
    except ProtectedError as error:
        raise InputError(
            msg("A draw, a sample or a build rests on this cycle, so it cannot be deleted.")
        ) from error


@transaction.atomic
def refresh_frame(user: User | None, cycle: Cycle) -> Frame:
    """Fix each customer's group by the register as it stands now."""
    if cycle.samples.exists():
        raise InputError(msg("This cycle has a sample, so its customers' groups stay as they were planned."))
    if not (version := register.latest_version()) or not register.has_points():
        raise InputError(msg("Upload the customer register first: it says which group each meter is in."))
    today = timezone.localdate()
    day = min(today, cycle.first_day)
    rules = register.rules_on(today)
    customers = rules.assign(state_on(register.history(version), day, "point_id", with_later=True))
    customers = customers.sort_values("point_id", ignore_index=True)
    totals = (
        customers.assign(entering_kwh=customers["annual_kwh"] * customers["enters_profile"])
        .groupby("group", observed=False)
        .agg(
            customers=("point_id", "size"),
            annual_kwh=("annual_kwh", "sum"),
            entering=("enters_profile", "sum"),
            entering_kwh=("entering_kwh", "sum"),
        )
    )
    data = customers.to_parquet(compression="zstd", index=False)
    record(user, events.FRAME_TAKEN, url=cycle.get_absolute_url(), name=cycle.name, version=version)
    return cycle.frames.create(
        user=user,
        register_version=version,
        register_day=day,
        group_rules=[asdict(group) for group in rules.groups],
        totals=totals.to_dict("index"),
        sha256=hashlib.sha256(data).hexdigest(),
        data=data,
    )


@dataclass(frozen=True)
class Stratum:
    """A stratum as a build needs it: how many customers it has, and which of them are measured."""

    label: str
    population: int
    point_ids: Sequence[int]


@transaction.atomic
def set_sample(
    user: User | None,
    cycle: Cycle,
    group: str,
    strata: Sequence[Stratum],
    confidence_pct: float,
    absences: Sequence[Absence] = (),
) -> Sample:
    """From now on the group's profile rests on these meters alone.

    Give the strata in an order in which neighbours are alike: one left with under two meters joins the next.
    `absences` are the days before a meter joined the sample, or after it was replaced.
    """
    groups = cycle.frame.groups
    if group not in groups or any(len(stratum.point_ids) > stratum.population for stratum in strata):
        name = name_of(group, groups)
        raise InputError(msg("The sample does not fit the customers of %(group)s.", group=name))
    stored = [
        {
            "label": str(stratum.label),
            "population": int(stratum.population),
            "point_ids": sorted(map(int, stratum.point_ids)),
        }
        for stratum in strata
    ]
    record(
        user,
        events.SAMPLE_SET,
        url=cycle.get_absolute_url(),
        name=cycle.name,
        group=group,
        worded={"group": group_name(groups[group]).to_json()},
        meters=sum(len(stratum.point_ids) for stratum in strata),
    )
    return cycle.samples.create(
        user=user,
        group=group,
        confidence_pct=float(confidence_pct),
        strata=stored,
        absences=[absence.to_json() for absence in absences],
    )
