"""Stored temperature responses and forecasts, and who sees which of their groups."""

from dataclasses import dataclass

from django.db.models import Exists, OuterRef, QuerySet

from clp.profiles.models import Published
from clp.profiles.queries.screening import screen_stored
from clp.series.calc import Floats
from clp.weather.models import TOTAL, Forecast, Study
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User

FORECAST_READERS = (*STAFF, Role.KOSTT, Role.SUPPLIER, Role.BRP)


def studies() -> QuerySet[Study]:
    """All temperature responses, newest first."""
    stored = Study.objects.select_related("calculation__user", "build__cycle", "build__frame")
    return stored.defer("build__member_rows", "build__frame__data")


def forecasts_for(user: User | None) -> QuerySet[Forecast]:
    """The forecasts that a user sees, newest first. With no user, all of them.

    Outside the DSO and ERO, those are the ones whose build is published.
    """
    forecasts = Forecast.objects.select_related(
        "calculation__user", "study__build__cycle", "study__build__frame"
    )
    forecasts = forecasts.defer(
        "packed", "study__packed", "study__build__member_rows", "study__build__frame__data"
    )
    if user is None or user.role in STAFF:
        return forecasts
    return forecasts.filter(Exists(Published.objects.filter(profile__build=OuterRef("study__build"))))


def shared_forecasts() -> QuerySet[Forecast]:
    """The forecasts that KOSTT, suppliers and BRPs see."""
    return forecasts_for(User(role=Role.KOSTT))


def open_groups(study: Study) -> set[str]:
    """Groups whose profile was published with nothing withheld (Art. 14), the last time that it was."""
    screen_stored()
    entries = Published.objects.filter(profile__build=study.build_id).select_related("profile", "public")
    entries = entries.defer("profile__data", "public__data")
    latest = {entry.profile.code: entry for entry in entries}
    return {code for code, entry in latest.items() if not entry.why_withheld and not entry.is_partly_withheld}


def codes_for(user: User, study: Study) -> list[str]:
    """The groups that a user sees. The total is for staff: less the open groups it would show the others."""
    if user.role in STAFF:
        return sorted(study.groups, key=lambda code: code != TOTAL)
    open_codes = open_groups(study)
    return [code for code in study.groups if code in open_codes]


@dataclass(frozen=True, eq=False)
class GroupForecast:
    """Hourly kWh of all the group's customers, on `forecast.start_utc`; NaN where there is none."""

    expected_kwh: Floats
    low_kwh: Floats  # of the 90% interval
    high_kwh: Floats
    annual_kwh: float  # those customers' energy in the register
    is_open: bool  # if not, it is for the DSO and ERO only


def group_forecasts(forecast: Forecast) -> dict[str, GroupForecast]:
    """Each group's forecast, by its code.

    A supplier's part of one is the forecast × its own customers' register energy / `annual_kwh`.
    """
    open_codes = open_groups(forecast.study)
    by_code = {}
    for code, group in forecast.study.groups.items():
        if code != TOTAL:
            expected_kwh, low_kwh, high_kwh = forecast.arrays[code]
            by_code[code] = GroupForecast(
                expected_kwh, low_kwh, high_kwh, group["annual_kwh"], code in open_codes
            )
    return by_code
