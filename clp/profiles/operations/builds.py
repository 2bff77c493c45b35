"""A build splits by meter. The parts depend only on the meters, so any number of workers gives one result."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from clp.profiles import events
from clp.profiles.calc.groups import GroupResult, group_results
from clp.profiles.calc.years import expand
from clp.profiles.models import Build, Cycle, Frame, MemberSummary, Profile
from clp.profiles.queries.recipes import recipe_for
from clp.profiles.queries.tallies import in_parts, members_by_group, merged, parts_of, tally, tally_part
from portal.accounts.models import User
from portal.audit.operations import record
from portal.bulk import copy_models
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import Text, msg
from portal.version import code_version

# The last three were defined here in release 0.1.0.
__all__ = ["KIND", "build_title", "follow_up", "merge", "profile_of", "run_part", "split", "start_build"]
__all__ += ["in_parts", "merged", "tally"]

KIND = "profiles.build"


def build_title(cycle: Cycle) -> Text:
    """The title of a build's job."""
    return msg("Building the profiles of %(name)s", name=cycle.name)


def start_build(user: User | None, cycle: Cycle) -> Job:
    """Start the job that builds a cycle's profiles on today's readings."""
    return enqueue(KIND, build_title(cycle), user, cycle_id=cycle.pk)


def follow_up(cycle: Cycle) -> dict[str, Any]:
    """What makes an upload start a build once it is stored."""
    return {"kind": KIND, "title": build_title(cycle).to_json(), "params": {"cycle_id": cycle.pk}}


def split(job: Job) -> list[dict[str, Any]]:
    """Fix what the build rests on, and keep that with the job for its parts."""
    cycle = Cycle.objects.filter(pk=job.params["cycle_id"]).first()
    if not cycle:
        raise InputError(msg("The cycle has been deleted."))
    recipe = recipe_for(cycle)
    job.params |= {"frame_id": recipe.frame.pk, "as_of": recipe.as_of, "parameters": recipe.parameters}
    job.save(update_fields=["params"])
    return parts_of(recipe.parameters, recipe.members)


def run_part(job: Job, part: dict[str, Any]) -> bytes:
    """Sum the readings of one part's meters."""
    return tally_part(job.params["parameters"], job.params["as_of"], part)


def profile_of(build: Build, result: GroupResult) -> Profile:
    """A group's result as a row, not yet saved."""
    values = result.values
    code = result.design.group
    annual_kwh = float(expand(values.kwh, build.hours).sum())
    return Profile(
        build=build,
        code=code,
        rule=asdict(build.groups[code]),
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
    """Store the build and its profiles from the parts' sums, and return the address of its page."""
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
    profiles = [profile_of(build, result) for result in group_results(sums, build.designs)]
    copy_models(Profile, profiles)
    profile_ids = dict(build.profiles.values_list("code", "pk"))
    members = members_by_group(sums, build.designs, profile_ids)
    summaries = [
        MemberSummary(profile_id=profile_ids[code], data=summary.to_bytes())
        for code, summary in members.items()
    ]
    copy_models(MemberSummary, summaries)
    record(job.user, events.BUILT, url=build.get_absolute_url(), name=frame.cycle.name, count=len(profiles))
    return build.get_absolute_url()
