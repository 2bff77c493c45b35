"""Stored readings put through Article 7."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.gaps import MARGIN_MINUTES
from clp.metering.calc.spans import Channel
from clp.metering.queries import hourly_kwh, spans_of
from clp.profiles.calc.absences import days_away
from clp.profiles.calc.days import Customer, Method
from clp.profiles.calc.groups import Design, Values, first_strata, group_results
from clp.profiles.calc.members import DetailedTally, Members
from clp.profiles.calc.prosumers import PROSUMER_GROUPS, channel_of, days_not_generating
from clp.profiles.models import Build, Cycle, MemberSummary, Profile, absences_from, hours_from
from clp.profiles.queries.absences import period_of
from clp.profiles.queries.recipes import recipe_for
from portal.calendar.calc import Hours


class Reading(NamedTuple):
    """How a build reads a group's meters: which channel, and without which days of each point."""

    channel: Channel
    away: Mapping[int, NDArray[np.bool_]]


ALL_IMPORT = Reading(Channel.ACTIVE_IMPORT, {})


def reading_of(parameters: dict, code: str) -> Reading:
    """How a group's meters are read for a build: the channel, and the days that are left out."""
    hours = hours_from(parameters)
    if code in PROSUMER_GROUPS:
        return Reading(channel_of(code), days_not_generating(absences_from(parameters["prosumers"]), hours))
    return Reading(Channel.ACTIVE_IMPORT, days_away(absences_from(parameters), hours))


def customers_of(
    method: Method, as_of: int, point_ids: Sequence[int], reading: Reading, *, from_layers: bool = False
) -> Iterator[Customer]:
    """Each point's days, in the order given."""
    period = method.start_minute - MARGIN_MINUTES, method.end_minute + MARGIN_MINUTES
    for point_id, spans in spans_of(point_ids, *period, as_of, reading.channel, from_layers=from_layers):
        yield method.customer(spans, reading.away.get(point_id))


def in_parts(members: Sequence[Sequence[int]]) -> list[dict[str, Any]]:
    """Rows of point id and stratum, in parts that are large enough to outweigh a task's cost."""
    size = min(max(len(members) // 32, 150), 1000)
    return [{"members": members[first : first + size]} for first in range(0, len(members), size)]


def parts_of(parameters: dict, members: Sequence[Sequence[int]]) -> list[dict[str, Any]]:
    """A build's parts. Each profile of prosumers is read in its own way, so its parts name it as `group`."""
    codes = [design["group"] for design in parameters["designs"] for _stratum in design["populations"]]
    by_reading: dict[str, list[Sequence[int]]] = defaultdict(list)
    for point_id, stratum in members:
        code = codes[stratum] if codes[stratum] in PROSUMER_GROUPS else ""
        by_reading[code].append((point_id, stratum))
    return [part | {"group": code} for code in by_reading for part in in_parts(by_reading[code])]


def tally(
    hours: Hours,
    as_of: int,
    members: Sequence[Sequence[int]],
    *,
    from_layers: bool = False,
    reading: Reading = ALL_IMPORT,
) -> bytes:
    """The sums of some members, each given as its point id and stratum."""
    sums = DetailedTally(Method(hours))
    point_ids = [point_id for point_id, _stratum in members]
    customers = customers_of(sums.method, as_of, point_ids, reading, from_layers=from_layers)
    for (point_id, stratum), customer in zip(members, customers, strict=True):
        sums.count(point_id, stratum, customer)
    return sums.to_bytes()


def tally_part(parameters: dict, as_of: int, part: dict[str, Any], *, from_layers: bool = False) -> bytes:
    """The sums of one of the parts that `parts_of` gives, packed for `merged`."""
    reading = reading_of(parameters, part.get("group", ""))
    return tally(hours_from(parameters), as_of, part["members"], from_layers=from_layers, reading=reading)


def merged(hours: Hours, parts: Iterable[bytes]) -> DetailedTally:
    """The sums of all parts together."""
    sums = DetailedTally(Method(hours))
    for part in parts:
        sums.merge(part)
    return sums


def whole_tally(
    parameters: dict, as_of: int, members: Sequence[Sequence[int]], *, from_layers: bool = False
) -> DetailedTally:
    """A build's sums in one process, added in the order in which the workers' parts are."""
    parts = (
        tally_part(parameters, as_of, part, from_layers=from_layers) for part in parts_of(parameters, members)
    )
    return merged(hours_from(parameters), parts)


def members_by_group(
    sums: DetailedTally, designs: Sequence[Design], codes: Iterable[str]
) -> dict[str, Members]:
    """The summaries of these groups' customers, by code."""
    first_stratum = first_strata(designs)
    populations = {design.group: design.populations for design in designs}
    return {code: sums.members_of(first_stratum[code], populations[code]) for code in codes}


def members_behind(profiles: Collection[Profile]) -> dict[Profile, Members]:
    """The summaries of each profile's customers. They are worked out again where none is stored."""
    summaries = MemberSummary.objects.filter(profile__in=[profile.pk for profile in profiles])
    stored = dict(summaries.values_list("profile", "data"))
    return {
        profile: Members.from_bytes(stored[profile.pk]) if profile.pk in stored else _summarise(profile)
        for profile in profiles
    }


def _summarise(profile: Profile) -> Members:
    """A build of release 0.1.0 has no summary, so it is worked out from its readings, once."""
    build = profile.build
    of_group = build.member_frame().query("group == @profile.code")
    sums = whole_tally(build.parameters, build.as_of, of_group[["point_id", "stratum"]].to_numpy().tolist())
    members = members_by_group(sums, build.designs, [profile.code])[profile.code]
    summary = MemberSummary(profile=profile, data=members.to_bytes())
    MemberSummary.objects.bulk_create([summary], ignore_conflicts=True)
    return members


def values_today(cycle: Cycle) -> dict[str, Values]:
    """The profiles that a build would give now. Nothing is stored."""
    recipe = recipe_for(cycle)
    sums = whole_tally(recipe.parameters, recipe.as_of, recipe.members)
    designs = [Design(**design) for design in recipe.parameters["designs"]]
    return {result.design.group: result.values for result in group_results(sums, designs)}


def member_kwh(build: Build, point_ids: Sequence[int] | NDArray) -> NDArray[np.float64]:
    """[point, hour] as the build read them: NaN in a long gap, and while the customer is away."""
    kwh = hourly_kwh(point_ids, *period_of(build.hours), build.as_of)
    away = days_away(build.absences, build.hours)
    for row, point_id in enumerate(point_ids):
        if point_id in away:
            kwh[row, away[point_id][build.hours.day]] = np.nan
    return kwh
