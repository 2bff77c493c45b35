"""Profiles ready to be shown: whole for staff, and within Article 14's limits for everyone else."""

import re
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

from clp.profiles.calc.days import year_hours
from clp.profiles.calc.groups import Values
from clp.profiles.calc.tables import ProfileOnYear
from clp.profiles.models import Build, Profile, Published, holidays_from
from clp.register.queries import point_codes
from portal.calendar.calc import Hours
from portal.calendar.queries import holidays_of
from portal.errors import InputError
from portal.models import DemoStep
from portal.text import msg

LONGEST_PLAIN_NUMBER = 4


def hours_of_year(build: Build, year: int | None) -> Hours:
    """The cycle's own twelve months, or a calendar year. Years that the cycle touches keep its holidays."""
    if year is None:
        return build.hours
    if not 1900 < year < 2200:
        raise InputError(msg("Give a year such as 2027."), field="year")
    holidays = holidays_from(build.parameters)
    if year not in {day.year for day in holidays.days}:
        holidays = holidays_of(build.cycle.calendar)
    return year_hours(date(year, 1, 1), build.parameters["zone"], holidays)


def _shown(pairs: Sequence[tuple[Profile, Values]], year: int | None) -> list[ProfileOnYear]:
    builds = {profile.build_id: profile.build for profile, _values in pairs}
    settings = {
        pk: (build.hours, hours_of_year(build, year), build.parameters["winter_first_month"])
        for pk, build in builds.items()
    }
    return [ProfileOnYear(profile.code, values, *settings[profile.build_id]) for profile, values in pairs]


def shown_to_staff(profiles: Sequence[Profile], year: int | None = None) -> list[ProfileOnYear]:
    """The profiles with all their values, laid on a year."""
    return _shown([(profile, profile.values) for profile in profiles], year)


def shown_to_public(entries: Sequence[Published], year: int | None = None) -> list[ProfileOnYear]:
    """What the public may see of these profiles, laid on a year. Withheld ones are left out."""
    return _shown([(entry.profile, entry.values) for entry in entries if not entry.why_withheld], year)


def about(build: Build, **more: Any) -> dict[str, Any]:
    """What a download says of itself."""
    return {
        **more,
        "cycle": build.cycle.name,
        "cycle_first_day": build.cycle.first_day,
        "zone": build.cycle.zone,
        "unit": "kWh an hour, for the mean customer; normalised_kwh adds up to 1,000 over the year",
        "synthetic": DemoStep.objects.exists(),
    }


def without_meter_codes(text: str, point_ids: Collection[int]) -> str:
    """What staff have typed, as the public may read it: without the codes of these meters."""
    if not text:
        return text
    lowered = text.lower()
    for code in point_codes(point_ids):
        # A code such as 7 or 2025 cannot be told from a number in the sentence, and gives nobody away.
        is_plain_number = code.isdigit() and len(code) <= LONGEST_PLAIN_NUMBER
        if code.lower() in lowered and not is_plain_number:
            text = re.sub(rf"(?<![^\W_]){re.escape(code)}(?![^\W_])", "[…]", text, flags=re.IGNORECASE)
    return text
