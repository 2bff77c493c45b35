"""The lists of cycles, of a cycle's builds, of the meters behind a build, and of published versions."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from django.db.models import Max, QuerySet
from django.template.defaultfilters import truncatechars
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from clp.profiles.models import Build, Publication
from clp.profiles.queries import meters, publication_on
from clp.profiles.queries.builds import CycleState, cycles_with_progress, state_of
from portal.known_names import clock_name
from portal.lists import columns, filters
from portal.lists.columns import Badge, with_badge
from portal.lists.records import SORT, RecordList
from portal.tables.write import Sheet
from portal.templatetags.portal import num, status
from portal.text import msg

CYCLE_STATES = {state.name.lower(): Badge(state.label, state.tone) for state in CycleState}


class CycleTable(columns.ListTable):
    cycle = columns.TextColumn(_("Cycle"), linkify=lambda record: record["url"])
    first_day = columns.DayColumn(_("Period"))
    last_day = columns.DayColumn(visible=False)
    clock = columns.TextColumn(_("Clock"))
    state = columns.StateColumn(CYCLE_STATES)

    def render_first_day(self, record: dict[str, Any]) -> str:
        return columns.days(record["first_day"], record["last_day"])


class CycleFilters(filters.ListFilters):
    q = filters.SearchFilter("cycle")
    state = filters.StateFilter(CYCLE_STATES)


class CycleList(RecordList):
    name = "cycles"
    title = msg("Measurement cycles")
    table_class = CycleTable
    filters_class = CycleFilters
    sorted_by = "-first_day"

    def records(self) -> pd.DataFrame:
        today = timezone.localdate()
        cycles = list(cycles_with_progress())
        return pd.DataFrame(
            {
                "cycle": [cycle.name for cycle in cycles],
                "url": [cycle.get_absolute_url() for cycle in cycles],
                "first_day": [cycle.first_day for cycle in cycles],
                "last_day": [cycle.last_day for cycle in cycles],
                "clock": [str(clock_name(cycle.zone)) for cycle in cycles],
                "state_code": [state_of(cycle, today).name.lower() for cycle in cycles],
            }
        )


class BuildTable(columns.ListTable):
    build = columns.NumberColumn(_("Build"), accessor="pk", linkify=True, attrs={})
    created_at = columns.MomentColumn(_("When"))
    user = columns.PersonColumn(_("Who"), default=_("The schedule"))
    last_version = columns.NumberColumn(_("Published"), attrs={})
    code_version = columns.TextColumn(visible=False)

    def render_build(self, value: int) -> str:
        return _("Build %(number)s") % {"number": value}

    def render_last_version(self, record: Build) -> str:
        """Every version that came from the build, and not only the last."""
        links = [
            (version.get_absolute_url(), _("Version %(number)s") % {"number": version.number})
            for version in record.publications.all()
        ]
        return format_html_join(", ", '<a href="{}">{}</a>', links)


class BuildFilters(filters.ListFilters):
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")


class BuildList(RecordList):
    """The builds of the cycle `cycle_id`."""

    name = "builds"
    title = msg("Builds")
    table_class = BuildTable
    filters_class = BuildFilters
    sorted_by = "-build"
    rows_a_page = 10

    def records(self) -> QuerySet:
        builds = Build.objects.filter(cycle=self.scope["cycle_id"]).defer("member_rows", "parameters")
        builds = builds.select_related("user").prefetch_related("publications")
        return builds.annotate(last_version=Max("publications__number"))


class PublicationTable(columns.ListTable):
    version = columns.NumberColumn(
        _("Version"), accessor="number", linkify=True, attrs={"cell": {"class": "nowrap"}}
    )
    published_on = columns.DayColumn(_("Published"), accessor="created_at")
    in_force_from = columns.DayColumn(_("In force from"))
    cycle = columns.TextColumn(_("Cycle"), accessor="build__cycle__name")
    remark = columns.TextColumn(_("Remark"))
    links = columns.ButtonsColumn()

    def render_version(self, value: int) -> str:
        return _("Version %(number)s") % {"number": value}

    def render_in_force_from(self, record: Publication) -> str:
        day = date_format(record.in_force_from)
        if record == self.record_list.in_force:
            return with_badge(day, _("In force"), "good")
        return day

    def render_remark(self, value: str) -> str:
        return truncatechars(value, 120)

    def render_links(self, record: Publication) -> str:
        manifest = columns.link(_("Manifest"), reverse("profiles:manifest", args=[record.number]))
        if record.number == 1:
            return manifest
        comparison = columns.link(_("Compare"), reverse("profiles:compare", query={"new": record.number}))
        return format_html("{} · {}", comparison, manifest)


class PublicationFilters(filters.ListFilters):
    q = filters.SearchFilter("build__cycle__name", "remark")


class PublicationList(RecordList):
    name = "profile-versions"
    title = msg("All versions")
    table_class = PublicationTable
    filters_class = PublicationFilters
    sorted_by = "-version"

    def records(self) -> QuerySet:
        return Publication.objects.select_related("build__cycle").defer("manifest", "build__member_rows")

    @cached_property
    def in_force(self) -> Publication | None:
        return publication_on(timezone.localdate())


class MemberTable(columns.ListTable):
    meter = columns.TextColumn(_("Meter"))
    group = columns.ChoiceColumn(_("Group"), keeps_order=True)
    complete = columns.NumberColumn(_("Complete days"))
    filled = columns.NumberColumn(_("Filled days"))
    dropped = columns.NumberColumn(_("Dropped days"))
    absent = columns.NumberColumn(_("Days without readings"))
    measured_kwh = columns.NumberColumn(_("Measured (kWh)"))
    annual_kwh = columns.NumberColumn(_("Register (kWh)"))

    def render_meter(self, record: dict[str, Any], value: str) -> str:
        return columns.link(
            value, reverse("profiles:meter", args=[self.record_list.build.pk, record["point_id"]])
        )

    def render_measured_kwh(self, record: dict[str, Any], value: float) -> str:
        measured = num(value) if record["hours"] else columns.MISSING
        if record["far"]:
            return format_html("{} {}", status(_("Far from the register"), "warn"), measured)
        return measured


class MemberFilters(filters.ListFilters):
    q = filters.SearchFilter(method="search")
    group = filters.ChoiceFilter(_("Group"))

    def search(self, members: pd.DataFrame, _name: str, text: str) -> pd.DataFrame:
        """By a part of the meter's code, or by the group's whole code."""
        in_code = members["meter"].str.contains(text, case=False, regex=False)
        return members[in_code | (members["group"] == text)]


class MemberList(RecordList):
    """The meters of the build `build_id`, the least complete first."""

    name = "build-meters"
    title = msg("Days by meter")
    table_class = MemberTable
    filters_class = MemberFilters
    is_personal = True

    @cached_property
    def build(self) -> Build:
        return Build.objects.get(pk=self.scope["build_id"])

    def records(self) -> pd.DataFrame:
        return meters.members_of(self.build).sort_values("hours", kind="stable")

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        return {"group": {code: group.label for code, group in self.build.groups.items()}}

    def file_stem(self) -> str:
        return f"meters-build-{self.build.pk}"

    def sheet(self) -> Sheet:
        """By code, unless the user has sorted the list."""
        members = self.matching if self.query.get(SORT) else self.matching.sort_values("meter")
        return Sheet(
            "meters", meters.COLUMNS, members[meters.COLUMNS].itertuples(index=False), {"measured_kwh": 3}
        )
