"""How profiles differ from earlier ones, and why: for the gate, for tasks and for a corrected report."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from django.urls import reverse

from clp.metering.queries import findings_touching, held_within
from clp.profiles.calc import movements
from clp.profiles.calc.members import Members
from clp.profiles.calc.names import group_name
from clp.profiles.models import Build, Profile, Published
from clp.profiles.queries.checks import day_name
from clp.profiles.queries.publications import latest_profiles
from clp.profiles.queries.tallies import members_behind, values_today
from clp.register.queries import point_codes
from portal.numbers import number_text
from portal.safeguards.review import Comparison, Difference, Movement, Overview
from portal.text import Text, msg

ByCode = Mapping[str, Profile]
KWH_A_DAY = msg("kWh a day")
MOST_DAYS = 10
MOST_CAUSES = 5
# Below this a move is the rounding of sums.
SAME = 1e-9
# A meter with less than this part of the largest cause is no cause worth a look.
LEAST_PART = 0.05


def _url(profile: Profile) -> str:
    return reverse("profiles:build-profile", args=[profile.build_id, profile.code])


def year_comparison(title: Text, before: ByCode, profiles: Sequence[Profile]) -> Comparison:
    """The mean customer's year, in each group where it is not the same."""
    rows = []
    for profile in profiles:
        earlier = before.get(profile.code)
        movement = Movement(
            group_name(profile.group),
            earlier.annual_kwh if earlier else None,
            profile.annual_kwh,
            _url(profile),
        )
        if movement.change is None or abs(movement.change) > SAME * (movement.before or 1):
            rows.append(movement)
    return Comparison(title, msg("kWh a year"), rows)


def day_comparison(before: ByCode, profiles: Sequence[Profile]) -> Comparison:
    """Each group's typical day that moves most, with the largest moves first."""
    moved = []
    for profile in profiles:
        if profile.code not in before:
            continue
        before_kwh = before[profile.code].values.kwh
        moves = movements.hourly_moves(before_kwh, profile.values.kwh)
        day = int(moves.argmax())
        if moves[day] > SAME:
            label = msg("%(group)s: %(day)s", group=group_name(profile.group), day=day_name(day))
            energies = [float(movements.day_energies(kwh)[day]) for kwh in (before_kwh, profile.values.kwh)]
            url = f"{_url(profile)}?month={day // 3 + 1}"
            moved.append((moves[day], Movement(label, energies[0], energies[1], url)))
    moved.sort(key=lambda pair: -pair[0])
    rows = [movement for _share, movement in moved[:MOST_DAYS]]
    return Comparison(msg("The typical days that move most"), KWH_A_DAY, rows, decimals=2)


class Succession(NamedTuple):
    """A group's customers, before and now."""

    before: Members
    now: Members


def _meter_day_kwh(members: Members, lever: movements.Lever) -> float | None:
    rows = members.rows[members.rows["point_id"] == lever.point_id]
    if not len(rows):
        return None
    kwh = float(rows["day_kwh"][0, lever.typical_day])
    return None if np.isnan(kwh) else kwh


def meter_comparison(successions: Sequence[Succession]) -> Comparison | None:
    """The few meters behind most of the change, each on the typical day that it moves most."""
    causes = [
        (lever, succession)
        for succession in successions
        for lever in movements.causes_of_change(succession.before, succession.now)[:MOST_CAUSES]
    ]
    if not causes:
        return None
    causes.sort(key=lambda cause: -cause[0].share)
    largest_share = max(lever.share for lever, _succession in causes)
    rows = []
    for lever, succession in causes[:MOST_CAUSES]:
        if lever.share >= LEAST_PART * largest_share:
            meter = point_codes([lever.point_id]).iloc[0]
            label = msg("%(meter)s: %(day)s", meter=meter, day=day_name(lever.typical_day))
            url = reverse("metering:meter", args=[lever.point_id])
            before_kwh = _meter_day_kwh(succession.before, lever)
            now_kwh = _meter_day_kwh(succession.now, lever)
            rows.append(Movement(label, before_kwh, now_kwh, url))
    if not rows:
        return None
    return Comparison(msg("The meters behind most of the change"), KWH_A_DAY, rows, decimals=2)


def _of_cycle_before(build: Build) -> dict[str, Profile]:
    """The profiles of the latest earlier cycle, as they were last published."""
    earlier = Published.objects.filter(profile__build__cycle__first_day__lt=build.hours.first_day)
    newest = earlier.order_by("-profile__build__cycle__first_day", "-pk").first()
    if not newest:
        return {}
    entries = earlier.filter(profile__build__cycle=newest.profile.build.cycle_id)
    return {
        entry.profile.code: entry.profile
        for entry in entries.select_related("profile").defer("profile__data")
    }


def overview_of(
    build: Build, profiles: Sequence[Profile], against: tuple[Text, ByCode] | None = None
) -> Overview:
    """What the gate shows of a build's profiles. `against` takes the place of the last version."""
    version, before = latest_profiles()
    title = msg("Against version %(number)s", number=version) if version else msg("The first version")
    if against:
        title, compared_with = against
        before = dict(compared_with)
    comparisons = [year_comparison(title, before, profiles)]
    if before:
        comparisons.append(day_comparison(before, profiles))
    cycle_before = _of_cycle_before(build)
    if any(profile != before.get(code) for code, profile in cycle_before.items()):
        comparisons.append(year_comparison(msg("Against the cycle before"), cycle_before, profiles))

    pairs = [(before[now.code], now) for now in profiles if before.get(now.code, now) != now]
    behind = members_behind([profile for pair in pairs for profile in pair])
    successions = [Succession(behind[earlier], behind[now]) for earlier, now in pairs]
    members = build.member_frame()
    codes = [profile.code for profile in profiles]
    point_ids = members.loc[members["group"].isin(codes), "point_id"].tolist()
    period = build.cycle.start, build.cycle.end
    return Overview(
        comparisons,
        meter_comparison(successions),
        findings_touching(point_ids, *period),
        held_within(point_ids, *period),
    )


def difference_today(profiles: Sequence[Profile]) -> Difference:
    """How far these profiles are from what their cycles give on today's inputs."""
    cycles = {profile.build.cycle for profile in profiles}
    today = {cycle: values_today(cycle) for cycle in cycles}
    moved = []
    refilled = 0
    for profile in profiles:
        values = today[profile.build.cycle].get(profile.code)
        now_kwh = values.kwh if values else np.full_like(profile.values.kwh, np.nan)
        refilled += int((np.isnan(now_kwh) != np.isnan(profile.values.kwh)).sum())
        moves = movements.hourly_moves(profile.values.kwh, now_kwh)
        if moves.max() > SAME:
            moved.append((float(moves.max()), int(moves.argmax()), profile))

    sizes = []
    if moved:
        share, day, profile = max(moved, key=lambda move: move[0])
        sizes.append(
            msg(
                "A typical day moves by %(share)s per cent (%(group)s: %(day)s). "
                "Profiles that move: %(count)s.",
                share=number_text(100 * share, 2) if share >= 1e-4 else "< 0.01",
                group=group_name(profile.group),
                day=day_name(day),
                count=len(moved),
            )
        )
    if refilled:
        sizes.append(msg("Values that are filled or become empty: %(count)s.", count=refilled))
    if not sizes:
        return Difference(msg("No typical day moves."), needs_decision=False)
    return Difference(in_one_text(sizes))


def in_one_text(sentences: Sequence[Text]) -> Text:
    """Several messages as one, each still worded when it is shown."""
    places = {f"part{number}": sentence for number, sentence in enumerate(sentences)}
    return Text(" ".join(f"%({place})s" for place in places), places)
