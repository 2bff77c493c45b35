"""A published version's tables as files, for the pages and the API."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse

from clp.profiles import queries
from clp.profiles.calc.tables import sheet
from clp.profiles.models import Publication, Published
from clp.profiles.queries.publications import why_passed
from clp.profiles.queries.shown import about, hours_of_year, shown_to_public
from portal.caching import same_in_every_language
from portal.downloads import File, file_response, table_file
from portal.jobs.files import file_by_job
from portal.text import msg

ROWS_A_GROUP = {"typical-days": 864, "seasons": 288, "year": 8760, "measured": 8760}
# What takes about a tenth of a second to write. A job makes any larger file.
MOST_ROWS_IN_A_REQUEST = {"csv": 10_000, "json": 10_000, "xlsx": 1_000}


@dataclass(frozen=True)
class PublishedTable:
    """One of the tables in `calc.tables.COLUMNS`, for some groups or, without `codes`, for all."""

    version: int
    codes: Sequence[str]
    table: str
    year: int | None

    @cached_property
    def publication(self) -> Publication:
        return Publication.objects.defer("manifest").get(number=self.version)

    @cached_property
    def entries(self) -> list[Published]:
        entries = queries.entries_of(self.publication, with_values=True)
        if not self.codes:
            return list(entries)
        chosen = list(entries.filter(profile__code__in=self.codes))
        if len(chosen) < len(set(self.codes)):
            raise Http404
        return chosen

    def _withheld(self) -> list[str]:
        return [
            f"{entry.profile.code}: {why}"
            for entry in self.entries
            if (why := entry.why_withheld or entry.why_partly_withheld)
        ]

    def _about(self) -> dict[str, Any]:
        """A file of one group describes that group's own build, which may be older than the version."""
        publication = self.publication
        if len(self.codes) == 1:
            [entry] = self.entries
            build = entry.profile.build
            remarks = {"remark": entry.remark, "why_passed": why_passed(entry.profile)}
        else:
            build = publication.build
            remarks = {"remark": publication.remark, "why_passed": publication.why_passed}
        dates = {"version": publication.number, "in_force_from": publication.in_force_from}
        return about(build, **dates, **remarks, withheld=" ".join(self._withheld()))

    def _day_types(self) -> list[bytes]:
        """The calendars that the profiles are laid on. Staff can edit the holidays of a coming year."""
        builds = {entry.profile.build_id: entry.profile.build for entry in self.entries}
        return [hours_of_year(build, self.year).day_type.tobytes() for build in builds.values()]

    def file(self, file_format: str) -> File:
        subject = self.codes[0] if len(self.codes) == 1 else "profiles"
        stem = "-".join(str(part) for part in (subject, self.table, self.year, f"v{self.version}") if part)
        rows = sheet(self.table, shown_to_public(self.entries, self.year))
        return table_file(file_format, stem, [rows], self._about())

    def response(self, request: HttpRequest, file_format: str) -> HttpResponse:
        row_count = len(self.entries) * ROWS_A_GROUP[self.table]
        # `table_file` refuses an unknown format.
        if row_count <= MOST_ROWS_IN_A_REQUEST.get(file_format, row_count):
            file = self.file(file_format)
            response = file_response(file.content, file.name, file.content_type)
            # Only the reason for withholding a value is worded.
            if self._withheld():
                return response
            return same_in_every_language(response)
        title = msg("Load profiles, version %(number)s", number=self.version)
        inputs = (self._about(), self._day_types())
        return file_by_job(request, title, make_file, inputs=inputs, file_format=file_format, **asdict(self))


def make_file(file_format: str, **table: Any) -> File:
    return PublishedTable(**table).file(file_format)
