"""A build splits by meter. The parts depend only on the meters, so any number of workers gives one result."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from django.utils import timezone

from clp.metering.calc.gaps import MARGIN_MINUTES
from clp.metering.queries import latest_revision, points_with_readings, spans_of
from clp.profiles import events
from clp.profiles.calc.days import Method
from clp.profiles.calc.groups import Design, GroupResult, Tally, first_strata, group_results
from clp.profiles.calc.years import expand
from clp.profiles.models import Build, Cycle, Frame, Profile, hours_from
from clp.profiles.parameters import CONFIDENCE, WINTER_STARTS
from clp.profiles.queries import current_samples, cycle_holidays
from portal.accounts.models import User
from portal.audit.operations import record
from portal.bulk import copy_models
from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.parameters.queries import value_on
from portal.text import Text, msg
from portal.version import code_version

KIND = "profiles.build"


def build_title(cycle: Cycle) -> Text:
    return msg("Building the profiles of %(name)s", name=cycle.name)


def start_build(user: User | None, cycle: Cycle) -> Job:
    return enqueue(KIND, build_title(cycle), user, cycle_id=cycle.pk)


def follow_up(cycle: Cycle) -> dict[str, Any]:
    """What makes an upload start a build once it is stored."""
    return {"kind": KIND, "title": build_title(cycle).to_json(), "params": {"cycle_id": cycle.pk}}


def in_parts(members: Sequence[Sequence[int]]) -> list[dict[str, Any]]:
    """Rows of point id and stratum, in parts that are large enough to outweigh a task's cost."""
    size = min(max(len(members) // 32, 150), 1000)
    return [{"members": members[first : first + size]} for first in range(0, len(members), size)]


def split(job: Job) -> list[dict[str, Any]]:
    """Fix what the build rests on, and keep that with the job for its parts."""
    cycle = Cycle.objects.get(pk=job.params["cycle_id"])
    frame, samples, as_of, today = (
        cycle.frame,
        current_samples(cycle),
        latest_revision(),
        timezone.localdate(),
    )
    confidence_pct = float(value_on(CONFIDENCE, today))
    designs = [
        Design(
            code,
            [s["label"] for s in sample.strata],
            [s["population"] for s in sample.strata],
            sample.confidence_pct,
        )
        if (sample := samples.get(code))
        else Design(code, [""], [frame.totals[code]["entering"]], confidence_pct)
        for code in frame.groups
    ]
    first = first_strata(designs)
    customers = frame.customers(["point_id", "group", "enters_profile"])
    read = points_with_readings(cycle.start, cycle.end, as_of)
    customers = customers[customers["enters_profile"] & customers["point_id"].isin(read)]
    if customers.empty:
        raise InputError(msg("No customer who can enter a profile has readings in the months of this cycle."))
    pairs = zip(customers["point_id"].tolist(), customers["group"].tolist(), strict=True)
    members = [(point_id, first[group]) for point_id, group in pairs if group not in samples]
    for code, sample in samples.items():
        for number, stratum in enumerate(sample.strata, first[code]):
            members += [(point_id, number) for point_id in stratum["point_ids"]]
    parameters = {
        "first_day": cycle.first_day.isoformat(),
        "zone": cycle.zone,
        "holidays": cycle_holidays(cycle),
        "winter_first_month": int(value_on(WINTER_STARTS, today)),
        "sample_ids": {code: sample.pk for code, sample in samples.items()},
        "designs": [asdict(design) for design in designs],
    }
    job.params |= {"frame_id": frame.pk, "as_of": as_of, "parameters": parameters}
    job.save(update_fields=["params"])
    return in_parts(sorted(members, key=lambda member: member[::-1]))


def tally(hours: Hours, as_of: int, members: Sequence[Sequence[int]], *, from_layers: bool = False) -> bytes:
    sums = Tally(method := Method(hours))
    period = method.start_minute - MARGIN_MINUTES, method.end_minute + MARGIN_MINUTES
    stored = spans_of([point_id for point_id, _stratum in members], *period, as_of, from_layers=from_layers)
    for (point_id, stratum), (_point_id, spans) in zip(members, stored, strict=True):
        sums.add(point_id, stratum, spans)
    return sums.to_bytes()


def run_part(job: Job, part: dict[str, Any]) -> bytes:
    return tally(hours_from(job.params["parameters"]), job.params["as_of"], part["members"])


def merged(hours: Hours, parts: Iterable[bytes]) -> Tally:
    sums = Tally(Method(hours))
    for part in parts:
        sums.merge(part)
    return sums


def _profile(build: Build, result: GroupResult) -> Profile:
    values, code = result.values, result.design.group
    annual_kwh = float(expand(values.kwh, build.hours).sum())
    return Profile(
        build=build,
        code=code,
        rule=asdict(build.frame.groups[code]),
        confidence_pct=result.design.confidence_pct,
        population=sum(result.design.populations),
        customers=result.customers,
        fewest_customers=int(values.customers[values.customers > 0].min()),
        most_customers=int(values.customers.max()),
        largest_share=result.largest_share,
        empty_values=int(np.isnan(values.kwh).sum()),
        merged_values=result.merged_values,
        is_stratified=code in build.parameters["sample_ids"],
        annual_kwh=None if np.isnan(annual_kwh) else annual_kwh,
        data=values.to_bytes(),
    )


def merge(job: Job, parts: Iterable[bytes]) -> str:
    frame = Frame.objects.defer("data").select_related("cycle").get(pk=job.params["frame_id"])
    build = Build(
        user_id=job.user_id,
        cycle=frame.cycle,
        frame=frame,
        as_of=job.params["as_of"],
        parameters=job.params["parameters"],
        code_version=code_version(),
    )
    sums = merged(build.hours, parts)
    build.member_rows = sums.members().tobytes()
    build.save()
    profiles = [_profile(build, result) for result in group_results(sums, build.designs)]
    copy_models(Profile, profiles)
    record(job.user, events.BUILT, url=build.get_absolute_url(), name=frame.cycle.name, count=len(profiles))
    return build.get_absolute_url()
