from collections.abc import Mapping
from datetime import date

from django.db import transaction

from portal.accounts.models import User
from portal.audit.operations import record
from portal.calendar import events
from portal.calendar.models import Calendar, Holiday


@transaction.atomic
def add_holidays(user: User, calendar_name: str, days: Mapping[date, str]) -> Calendar:
    """Add days off to a calendar, which is made if it is new.

    A day that it has already takes the new name, if one is given.
    """
    calendar, _is_new = Calendar.objects.get_or_create(name=calendar_name)
    names = dict(calendar.holidays.values_list("day", "name"))
    rows = [
        Holiday(calendar=calendar, day=day, name=name or names.get(day, "")) for day, name in days.items()
    ]
    Holiday.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["calendar", "day"], update_fields=["name"]
    )
    record(
        user,
        events.ADDED,
        url=calendar.get_absolute_url(),
        name=calendar.name,
        days=", ".join(map(str, sorted(days))),
    )
    return calendar


@transaction.atomic
def remove_holiday(user: User, holiday: Holiday) -> None:
    calendar = holiday.calendar
    record(user, events.REMOVED, url=calendar.get_absolute_url(), name=calendar.name, day=holiday.day)
    holiday.delete()
