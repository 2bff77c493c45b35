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
    found = Study.objects.select_related("calculation__user", "build__cycle", "build__frame")
    return found.defer("build__member_rows", "build__frame__data")


def forecasts_for(user: User | None) -> QuerySet[Forecast]:
    """Newest first. Outside the DSO and ERO, only those whose build is published. None sees all."""
    found = Forecast.objects.select_related("calculation__user", "study__build__cycle", "study__build__frame")
    found = found.defer("packed", "study__packed", "study__build__member_rows", "study__build__frame__data")
    if user is None or user.role in STAFF:
        return found
    return found.filter(Exists(Published.objects.filter(profile__build=OuterRef("study__build"))))


def shared_forecasts() -> QuerySet[Forecast]:
    """Those that KOSTT, suppliers and BRPs see."""
    return forecasts_for(User(role=Role.KOSTT))


def open_groups(study: Study) -> set[str]:
    """Groups whose profile was published with nothing withheld (Art. 14), the last time that it was."""
    screen_stored()
    entries = Published.objects.filter(profile__build=study.build_id).select_related("profile", "public")
    entries = entries.defer("profile__data", "public__data")
    latest = {entry.profile.code: entry for entry in entries}
    return {code for code, entry in latest.items() if not entry.why_withheld and not entry.is_partly_withheld}


def codes_for(user: User, study: Study) -> list[str]:
    """The total comes first, and is for staff only: less the open groups, it would give away the others."""
    if user.role in STAFF:
        return sorted(study.groups, key=lambda code: code != TOTAL)
    shown = open_groups(study)
    return [code for code in study.groups if code in shown]


@dataclass(frozen=True, eq=False)
class GroupForecast:
    """Hourly kWh of all the group's customers, on `forecast.start_utc`; NaN where there is none."""

    expected_kwh: Floats
    low_kwh: Floats  # of the 90% interval
    high_kwh: Floats
    annual_kwh: float  # those customers' energy in the register
    is_open: bool  # if not, it is for the DSO and ERO only


def group_forecasts(forecast: Forecast) -> dict[str, GroupForecast]:
    """A supplier's part is a group's forecast × its own customers' register energy / `annual_kwh`."""
    shown, found = open_groups(forecast.study), {}
    for code, group in forecast.study.groups.items():
        if code != TOTAL:
            expected, low, high = forecast.arrays[code]
            found[code] = GroupForecast(expected, low, high, group["annual_kwh"], code in shown)
    return found
