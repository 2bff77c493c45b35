"""The errors that stop profiles at the gate."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from django.utils import timezone, translation
from django.utils.dates import MONTHS
from numpy.typing import NDArray

from clp.metering.parameters import THRESHOLDS
from clp.profiles import parameters
from clp.profiles.calc import movements
from clp.profiles.calc.days import CELLS, SHAPE, cells_of
from clp.profiles.calc.members import Members
from clp.profiles.calc.names import group_name
from clp.profiles.models import Profile
from clp.profiles.queries.publications import differing_values, latest_profiles
from clp.profiles.queries.tallies import members_behind
from clp.register.queries import point_codes
from clp.weather.calc import fit
from clp.weather.queries.records import Climate, climate_of
from portal.calculations.calc import Finding
from portal.calendar.calc import DAY_TYPE_LABELS, Hours
from portal.numbers import number_text
from portal.parameters.models import Parameter
from portal.parameters.queries import value_on
from portal.text import Text, msg

Floats = NDArray[np.float64]
MOST_METERS_NAMED = 3


def limit(parameter: Parameter) -> float:
    """A threshold of the gate, as it holds today."""
    return float(value_on(parameter, timezone.localdate()))


def day_name(typical_day: int) -> Text:
    """The name of one of the 36 typical days, which are numbered by month and then by day type."""
    month, day_type = divmod(typical_day, 3)
    with translation.override(None):
        month_name = Text(str(MONTHS[month + 1]))
    return msg(
        "%(day_type)s, %(in_month)s", day_type=[*DAY_TYPE_LABELS.values()][day_type], in_month=month_name
    )


def meter_findings(name: Text, members: Members, *, is_sampled: bool) -> Iterator[Finding]:
    """Errors about single meters that move a typical day of the group called `name`."""
    dominant = []
    if is_sampled:
        largest_share = limit(parameters.DOMINANT_SHARE) / 100
        group_size = int(limit(parameters.DOMINANT_GROUP_SIZE))
        dominant = movements.dominant_meters(members, largest_share, group_size)
    # The same days that get a finding on their meter.
    high_factor = limit(THRESHOLDS["high_factor"])
    high_kwh = limit(THRESHOLDS["high_kwh"])
    lifting = movements.lifting_days(members, high_factor, high_kwh, limit(parameters.LARGEST_LIFT) / 100)

    def about(lever: movements.Lever) -> dict[str, Any]:
        return {
            "group": name,
            "meter": point_codes([lever.point_id]).iloc[0],
            "share": round(100 * lever.share),
            "day": day_name(lever.typical_day),
        }

    for lever in dominant[:MOST_METERS_NAMED]:
        message = msg(
            "%(group)s: %(meter)s gives %(share)s per cent of a typical day (%(day)s).", **about(lever)
        )
        yield Finding("dominant-meter", "error", message)
    named = {lever.point_id for lever in dominant}
    not_yet_named = [lever for lever in lifting if lever.point_id not in named]
    for lever in not_yet_named[:MOST_METERS_NAMED]:
        message = msg(
            "%(group)s: %(meter)s has readings far above its usual day. "
            "They raise a typical day by %(share)s per cent (%(day)s).",
            **about(lever),
        )
        yield Finding("implausible-day", "error", message)


def _day_findings(name: Text, members: Members, hours: Hours) -> Iterator[Finding]:
    """An error for days on which the whole group is off, as when a file is in the wrong unit."""
    if len(members.rows) < limit(parameters.DOMINANT_GROUP_SIZE):
        return
    lowest_factor = limit(parameters.LOWEST_GROUP_DAY) / 100
    highest_factor = limit(parameters.HIGHEST_GROUP_DAY) / 100
    largest_lift = limit(parameters.LARGEST_LIFT) / 100
    days = movements.odd_group_days(members, hours, lowest_factor, highest_factor, largest_lift)
    if days:
        message = msg(
            "%(group)s: on %(day)s the group's mean is far from like days around it. Such days: %(count)s.",
            group=name,
            day=hours.first_day + timedelta(days=days[0]),
            count=len(days),
        )
        yield Finding("implausible-day", "error", message)


def large_change(name: Text, moves: Floats, version: int) -> Iterator[Finding]:
    """An error if a typical day has moved too far. `moves` has each day's share since that version."""
    count = int((moves.round(6) > limit(parameters.LARGE_CHANGE) / 100).sum())
    if count:
        message = msg(
            "%(group)s: a typical day has moved by %(share)s per cent since version %(number)s (%(day)s). "
            "Typical days over the limit: %(count)s.",
            group=name,
            share=number_text(100 * moves.max()),
            number=version,
            day=day_name(int(moves.argmax())),
            count=count,
        )
        yield Finding("large-change", "error", message)


class WeatherOfCycles:
    """Each cycle's weather, read when it is first needed."""

    def __init__(self) -> None:
        self._climates: dict[Hours, Climate | None] = {}

    def _of(self, hours: Hours) -> Climate | None:
        if hours not in self._climates:
            self._climates[hours] = climate_of(hours)
        return self._climates[hours]

    def expected_kwh(self, earlier: Profile, hours: Hours) -> Floats:
        """The earlier profile's typical days in the weather of `hours`, or NaN without weather.

        The response is fitted on the earlier year alone, so a fault in the new one cannot explain itself.
        """
        then = self._of(earlier.build.hours)
        now = self._of(hours)
        if not then or not now:
            return np.full(SHAPE, np.nan)
        response = fit(earlier.values.measured_kwh, earlier.build.hours, then.actual)
        kwh = response.predict(hours, now.actual)
        cells = cells_of(hours)[~np.isnan(kwh)]
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, kwh[~np.isnan(kwh)], CELLS) / np.bincount(cells, minlength=CELLS)
        return means.reshape(SHAPE)


def _change_findings(
    now: Profile, before: Profile, version: int, weather: WeatherOfCycles
) -> Iterator[Finding]:
    name = group_name(now.group)
    if now.build.hours.first_day == before.build.hours.first_day:
        yield from large_change(name, movements.hourly_moves(before.values.kwh, now.values.kwh), version)
        return

    # Two samples differ hour by hour by chance, so other years are compared by each day's energy.
    moves = movements.energy_moves(before.values.kwh, now.values.kwh)
    if not list(large_change(name, moves, version)):
        return
    expected_kwh = weather.expected_kwh(before, now.build.hours)
    has_weather = ~np.isnan(movements.day_energies(expected_kwh))
    beyond_weather = np.where(has_weather, movements.energy_moves(expected_kwh, now.values.kwh), moves)
    is_explained = beyond_weather <= limit(parameters.LARGE_CHANGE) / 100
    errors = list(large_change(name, np.where(is_explained, 0, moves), version))
    explained = msg(
        "%(group)s: typical days have moved by up to %(share)s per cent, which the weather explains.",
        group=name,
        share=number_text(100 * moves.max()),
    )
    yield from errors or [Finding("weather-change", "info", explained)]


def who_they_are(*, are_small: bool) -> Text:
    """What ERO weighs before an exception: could the customers who are given away be known?"""
    if are_small:
        return msg("They are among many small customers, so outsiders can hardly tell who they are.")
    return msg("They are large customers, whom outsiders may well recognise.")


def _difference_finding(profile: Profile, count: int) -> Finding:
    message = msg(
        "%(group)s: %(count)s of 864 values differ from a public version by fewer than %(least)s customers, "
        "and would give away their load. They are withheld unless ERO records an exception. %(who)s",
        group=group_name(profile.group),
        count=count,
        least=int(limit(parameters.LEAST_CUSTOMERS)),
        who=who_they_are(are_small=profile.group.is_clp),
    )
    return Finding("reveals-customers", "warning", message)


def profile_findings(profiles: Sequence[Profile]) -> Iterator[Finding]:
    """What the gate says of one build's profiles that are to go out, against the last version."""
    version, published = latest_profiles()
    weather = WeatherOfCycles()
    members = members_behind(profiles)
    differing = differing_values(profiles[0].build) if profiles else {}
    for profile in profiles:
        name = group_name(profile.group)
        is_sampled = profile.group.is_clp and not profile.is_of_prosumers
        yield from meter_findings(name, members[profile], is_sampled=is_sampled)
        if is_sampled:
            yield from _day_findings(name, members[profile], profile.build.hours)
        if profile.code in published:
            yield from _change_findings(profile, published[profile.code], version, weather)
        if profile.code in differing:
            yield _difference_finding(profile, differing[profile.code])


def older_cycle_findings(profiles: Sequence[Profile]) -> Iterator[Finding]:
    """An error if a correction of an earlier cycle would take the place of a later cycle's profiles."""
    version, published = latest_profiles()
    displaced = [
        published[profile.code]
        for profile in profiles
        if profile.code in published
        and published[profile.code].build.hours.first_day > profile.build.hours.first_day
    ]
    if displaced:
        message = msg(
            "Version %(number)s has profiles of a later cycle, %(name)s. "
            "These older ones would replace them, also in settlement. Groups: %(count)s.",
            number=version,
            name=displaced[0].build.cycle.name,
            count=len(displaced),
        )
        yield Finding("older-cycle", "error", message)
