"""The measurement cycle, from the register to a publication."""

from datetime import datetime, time
from decimal import Decimal

import numpy as np
from django.utils import timezone

from clp.profiles import operations as profiles
from clp.profiles.models import Cycle
from clp.profiles.queries import current_samples
from clp.register.queries import point_codes
from clp.sampling import operations as sampling
from clp.sampling.calc.design import Design, Target
from clp.sampling.models import SAMPLE_REPORT
from portal.calendar.calc import add_months
from portal.calendar.models import KOSOVO, Calendar
from portal.casework.operations import act
from portal.casework.queries import find_case
from portal.safeguards.queries import verdict_on
from scripts.rehearsing import mistakes
from scripts.rehearsing.office import done
from scripts.rehearsing.score import Outcome
from scripts.rehearsing.world import DAY

METER_COST_EUR = Decimal(140)
SOUND = "Synthetic: the report is sound."


def _approve(office, case):
    act(office.clerk, case, "submit")
    office.by_two(
        office.reviewer, office.second_reviewer, lambda user: act(user, case, "approve", reasons=SOUND)
    )


def _plan(world, office):
    """Open the cycle and have its sample approved. Returns the cycle and its sampled customers."""
    done(office.send_register(world.register()))
    calendar = Calendar.objects.get(name=KOSOVO)
    cycle = Cycle(name="Synthetic cycle", first_day=world.cycle_start, calendar=calendar)
    profiles.open_cycle(office.clerk, cycle)
    planned_at = timezone.make_aware(datetime.combine(world.cycle_start - 45 * DAY, time(10)))
    design = Design(world.cycle_start.year, Target(15, 90), {})
    sampling.draw_sample(office.clerk, cycle, design, METER_COST_EUR, now=planned_at)
    _approve(office, find_case(SAMPLE_REPORT, cycle.pk))
    strata = [stratum for sample in current_samples(cycle).values() for stratum in sample.strata]
    codes = point_codes([point_id for stratum in strata for point_id in stratum["point_ids"]])
    return cycle, sorted(world.meters.index(code) for code in codes)


def _build(office, cycle):
    done(profiles.start_build(office.clerk, cycle))
    return cycle.builds.first()


def _typical_days_kwh(build):
    """By group: [month, day type]."""
    return {profile.code: profile.values.kwh.sum(axis=2) for profile in build.profiles.all()}


def _largest_move(right_kwh, other_kwh):
    return max(float(np.nanmax(np.abs(other_kwh[group] / right_kwh[group] - 1))) for group in right_kwh)


def _would_move(world, sampled, right, wrong, right_build):
    """The extra energy in one of the month's days of its type, over the group's meters, as a plain mean."""
    extra_kwh = (wrong["kWh"] - right["kWh"]).groupby(right["meter"]).sum()
    groups = world.customers.set_index("meter")["group"].astype(str)
    day = right_build.hours.start_local.searchsorted(datetime.fromisoformat(right["start"].iloc[0]))
    hours = right_build.hours
    month, day_type = hours.month[day], hours.day_type[day]
    like_days = np.count_nonzero((hours.month == month) & (hours.day_type == day_type)) / 24
    shares = []
    for profile in right_build.profiles.filter(is_stratified=True):
        group_extra_kwh = extra_kwh[groups[extra_kwh.index] == profile.code].sum()
        typical_kwh = profile.values.kwh[month - 1, day_type].sum()
        shares.append(abs(group_extra_kwh) / like_days / profile.customers / typical_kwh)
    return max(shares)


def _plant(world, office, score, cycle, sampled, mistake):
    """A daily file comes again, wrong. Would the profiles built on it pass the gate?"""
    right_build = cycle.builds.last()
    day = world.cycle_start + int(world.random.integers(365)) * DAY
    right = world.readings(sampled, day, day + DAY)
    wrong = mistakes.spoiled(right, mistake, world.random)
    upload = office.send_readings(f"sample-{day}", wrong)
    build = _build(office, cycle)
    errors = verdict_on(build).errors
    moved_share = _largest_move(_typical_days_kwh(right_build), _typical_days_kwh(build))
    would_move_share = max(moved_share, _would_move(world, sampled, right, wrong, right_build))
    stopped_by = ", ".join(sorted({error.code for error in errors})) or office.what_happened_to(upload)
    what = f"{day}, sample. {mistake.__doc__}"
    score.planted(Outcome(what, would_move_share, 0 if errors else moved_share, stopped_by))
    office.take_back_readings(upload)


def rehearse_cycle(world, office, score, *, plants):
    cycle, sampled = _plan(world, office)
    for number in range(12):
        month = add_months(world.cycle_start, number)
        table = world.readings([*world.metered, *sampled], month, add_months(month, 1))
        office.send_right_readings(f"cycle-{month:%Y-%m}", table)
    office.send_system_load("cycle", world.system_load(world.cycle_start, world.year_start))

    build = _build(office, cycle)
    score.clean("The cycle's profiles", [error.message for error in verdict_on(build).errors])
    score.false_tasks += office.settle_findings()
    if plants:
        for mistake in mistakes.IN_SAMPLE_READINGS:
            _plant(world, office, score, cycle, sampled, mistake)
        right_kwh = _typical_days_kwh(build)
        build = _build(office, cycle)
        is_restored = _largest_move(right_kwh, _typical_days_kwh(build)) == 0
        score.check("With the wrong files withdrawn, the profiles are as before", is_restored)

    _approve(office, sampling.prepare_cycle_report(office.clerk, build))
    office.by_two(
        office.clerk,
        office.second_clerk,
        lambda user: profiles.publish(user, build, world.cycle_start, "Synthetic data."),
    )
