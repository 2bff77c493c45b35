"""A holiday file as a kind of upload."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from django.db.models import ProtectedError
from django.urls import reverse

from portal.accounts.access import STAFF
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calendar import operations
from portal.calendar.files import COLUMNS, read_holidays
from portal.calendar.models import KOSOVO, Calendar, Holiday
from portal.tables.read import Column, Reading
from portal.text import Text, msg
from portal.uploads import events
from portal.uploads.calc.effects import Cell, Effect, Figure, Listing
from portal.uploads.kinds import Link, register
from portal.uploads.models import TableUpload
from portal.uploads.overwriting import OverwritingKind

# No country has this many. A file that does is a list of working days, or of something else.
MOST_A_YEAR = 40
DAYS_LISTED = 100

Days = dict[date, str]


class HolidayKind(OverwritingKind[Days]):
    name = "holidays"
    title = msg("Holidays")
    writers = STAFF
    readers = STAFF

    def target(self, options: Mapping[str, Any]) -> str:
        return options["name"]

    def section(self, upload: TableUpload) -> Link:
        calendar = Calendar.objects.filter(name=upload.target).first()
        return Link(self.title, calendar.get_absolute_url() if calendar else reverse("calendar:kosovo"))

    def form_url(self, upload: TableUpload) -> str:
        return reverse("calendar:upload")

    def facts(self, upload: TableUpload) -> Sequence[tuple[Text, Cell]]:
        return [(msg("Calendar"), upload.target)]

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return COLUMNS

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> Days:
        return read_holidays(path, upload.name, reading)

    def stored(self, upload: TableUpload) -> dict[str, str]:
        holidays = Holiday.objects.filter(calendar__name=upload.target)
        return {str(day): name for day, name in holidays.values_list("day", "name")}

    def given(self, content: Days) -> dict[str, str]:
        return {str(day): name for day, name in content.items()}

    def effect(self, upload: TableUpload, content: Days) -> Effect:
        stored = {date.fromisoformat(day): name for day, name in self.stored(upload).items()}
        new: list[list[Cell]] = [[day, name] for day, name in sorted(content.items()) if day not in stored]
        renamed: list[list[Cell]] = [
            [day, stored[day], name]
            for day, name in sorted(content.items())
            if name and stored.get(day, name) != name
        ]
        by_year = Counter(day.year for day in stored | content)
        warnings = [
            msg("%(year)s would have %(count)s holidays.", year=year, count=by_year[year])
            for year in sorted({day.year for day in content})
            if by_year[year] > MOST_A_YEAR
        ]
        notes = []
        if not Calendar.objects.filter(name=upload.target).exists():
            notes.append(msg("%(name)s is a new calendar.", name=upload.target))
        return Effect(
            bool(new or renamed),
            [Figure(msg("New holidays"), len(new)), Figure(msg("Renamed holidays"), len(renamed))],
            [
                Listing.of(msg("New holidays"), [msg("Date"), msg("Name")], new, len(new), DAYS_LISTED),
                Listing.of(
                    msg("Renamed holidays"), [msg("Date"), msg("Before"), msg("After")], renamed, len(renamed)
                ),
            ],
            warnings,
            notes,
        )

    def write(self, upload: TableUpload, content: Days) -> None:
        operations.add_holidays(upload.user, upload.target, content)

    def restore(self, user: User, upload: TableUpload, values: Mapping[str, Any], reason: str) -> None:
        holidays = Holiday.objects.filter(calendar__name=upload.target)
        for day, name in values.items():
            if name is None:
                holidays.filter(day=day).delete()
            else:
                holidays.filter(day=day).update(name=name)
        if upload.target != KOSOVO and not holidays.exists():
            # A calendar that a cycle uses stays.
            with suppress(ProtectedError):
                Calendar.objects.filter(name=upload.target).delete()
        record(user, events.WITHDRAWN, url=upload.get_absolute_url(), name=upload.name, reason=reason)


HOLIDAY_FILE = register(HolidayKind())
