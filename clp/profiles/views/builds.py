"""Staff's pages of a build: its profiles, its meters, and the way to publish it."""

from collections import Counter
from itertools import groupby
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.metering.calc.spans import Channel
from clp.metering.operations.edits import log_read
from clp.profiles import operations, queries
from clp.profiles.calc.days import DayState
from clp.profiles.calc.prosumers import channel_of
from clp.profiles.calc.tables import sheet
from clp.profiles.charts import comparison
from clp.profiles.forms import PublishForm
from clp.profiles.lists import MemberList
from clp.profiles.models import Build, Profile, Publication
from clp.profiles.queries import meters as meter_queries
from clp.profiles.queries.changes import VersionBefore, change_between, version_before
from clp.profiles.queries.publications import differing_values
from clp.profiles.queries.shown import about, shown_to_staff
from clp.profiles.views.viewer import selection, viewer
from clp.register.models import Point
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.charts import LineChart
from portal.downloads import File, table_file
from portal.jobs.files import file_by_job
from portal.lists.pages import list_page
from portal.pages import ReasonForm, bound, form_page, paginate
from portal.safeguards.pages import gate_page
from portal.safeguards.queries import verdict_on
from portal.text import msg


def _profile_rows(
    build: Build, profiles: list[Profile], before: VersionBefore | None
) -> list[dict[str, Any]]:
    """Each profile with what the public would get of it, and how it differs from the version before."""
    limits = queries.limits_on(timezone.localdate())
    exceptions = queries.exceptions_of(profiles)
    differing = differing_values(build)
    rows = []
    for profile in profiles:
        earlier = before.profiles.get(profile.code) if before else None
        rows.append(
            {
                "profile": profile,
                "earlier": earlier,
                "change": change_between(earlier, profile) if earlier else None,
                "withheld": limits.why_withheld(profile.most_customers, profile.largest_share),
                "partly": profile.fewest_customers < limits.least_customers,
                "differing": differing.get(profile.code),
                "exception": exceptions.get(profile.pk),
            }
        )
    return rows


def _working_days_chart(profile: Profile, before: VersionBefore | None) -> LineChart:
    versions = [(_("This build"), shown_to_staff([profile], None)[0])]
    if before and profile.code in before.profiles:
        name = _("Version %(number)s") % {"number": before.number}
        versions.append((name, shown_to_staff([before.profiles[profile.code]], None)[0]))
    return comparison(_("%(group)s: working days, month by month") % {"group": profile.group.label}, versions)


@allow(*STAFF)
def build(request: UserRequest, pk: int) -> HttpResponse:
    build = get_object_or_404(Build, pk=pk)
    profiles = {profile.code: profile for profile in build.profiles.all()}
    before = version_before(build)
    rows = _profile_rows(build, list(profiles.values()), before)
    members = build.member_frame()
    of_import = members[members["group"].map(channel_of) == Channel.ACTIVE_IMPORT]
    context = {
        "build": build,
        "is_latest": not build.cycle.builds.filter(pk__gt=pk).exists(),
        "meter_count": members["point_id"].nunique(),
        "rows": rows,
        "before": before,
        "empty_groups": [group for code, group in build.groups.items() if code not in profiles],
        "days": {state: of_import[state].sum() for state in ("complete", "filled", "dropped", "absent")},
        "approval": build.approvals.first(),
        "customers_away": len({absence.point for absence in build.absences}),
        "publications": build.publications.defer("manifest"),
    }
    if rows:
        # Unless the user chooses, the chart shows the group that most needs a look.
        most_moved = max(rows, key=lambda row: row["change"].largest_day if row["change"] else 0)
        charted = profiles.get(request.GET.get("group", ""), most_moved["profile"])
        context |= {"charted": charted, "chart": _working_days_chart(charted, before)}
    if request.user.role == Role.DSO and not queries.stale_reasons(build):
        context |= {"is_current": True, "can_publish": bool(queries.draft_publication(build).own)}
    return render(request, "profiles/build.html", context)


@allow(*STAFF)
def profile(request: UserRequest, pk: int, code: str) -> HttpResponse:
    build = get_object_or_404(Build, pk=pk)
    choice = selection(request)
    profile = get_object_or_404(build.profiles, code=choice["group"] or code)
    context = {
        "build": build,
        "others": build.profiles.defer("data"),
        "download_url": f"{reverse('profiles:build-download', args=[pk])}?group={profile.code}",
        **viewer(profile, shown_to_staff([profile], choice["year"])[0], choice),
    }
    return render(request, "profiles/build_profile.html", context)


def profiles_file(build_id: int, group: str, table: str, year: int | None, file_format: str) -> File:
    """One table of a build's profiles: of one group, or of all if `group` is empty."""
    build = Build.objects.get(pk=build_id)
    profiles = build.profiles.filter(code=group) if group else build.profiles.all()
    sheets = [sheet(table, shown_to_staff(list(profiles), year))]
    stem = f"{group or 'profiles'}-{table}-build-{build_id}"
    return table_file(file_format, stem, sheets, about(build, build_number=build_id))


@allow(*STAFF)
def download(request: UserRequest, pk: int) -> HttpResponse:
    build = get_object_or_404(Build.objects.only("pk"), pk=pk)
    choice = selection(request)
    if choice["group"]:
        get_object_or_404(build.profiles.defer("data"), code=choice["group"])
    return file_by_job(
        request,
        msg("Load profiles"),
        profiles_file,
        build_id=pk,
        group=choice["group"],
        table=choice["table"],
        year=choice["year"],
        file_format=request.GET.get("format", "csv"),
    )


@allow(*STAFF)
def meters(request: UserRequest, pk: int) -> HttpResponse:
    build = get_object_or_404(Build, pk=pk)
    members = MemberList(request.user, request.GET, build_id=build.pk)
    return list_page(request, members, "profiles/meters.html", {"build": build})


@allow(*STAFF)
def meter(request: UserRequest, pk: int, point_id: int) -> HttpResponse:
    build = get_object_or_404(Build, pk=pk)
    point = get_object_or_404(Point, pk=point_id)
    if point_id not in build.members["point_id"]:
        raise Http404
    log_read(request.user, point, build.cycle.first_day)
    days, gaps = meter_queries.days_of(build, point_id)
    legend = {
        DayState.COMPLETE: ("", _("Complete")),
        DayState.FILLED: ("+", _("Filled")),
        DayState.DROPPED: ("✕", _("Dropped")),
        DayState.ABSENT: ("·", _("No readings")),
    }
    if any(absence.point == point_id for absence in build.absences):
        legend[DayState.ABSENT] = ("·", _("No readings, or left out"))
    day_counts = Counter(state for _day, state in days)
    marked = [(day, state.name.lower(), *legend[state]) for day, state in days]
    context = {
        "build": build,
        "point": point,
        "months": [list(month) for _month, month in groupby(marked, lambda cell: cell[0].month)],
        "legend": [(state.name.lower(), *legend[state], day_counts[state]) for state in DayState],
        "page": paginate(request, gaps, 100),
        "absences": [absence for absence in build.absences if absence.point == point_id],
        "day_numbers": range(1, 32),
    }
    return render(request, "profiles/meter.html", context)


@allow(Role.DSO)
def publish(request: UserRequest, pk: int) -> HttpResponse:
    build = get_object_or_404(Build, pk=pk)
    draft = queries.draft_publication(build)
    frame = build.frame
    offered = {profile.code: profile.group for profile in draft.profiles if not profile.is_of_prosumers}
    lacking = [
        group
        for code, group in frame.groups.items()
        if code not in offered and frame.totals[code]["customers"]
    ]
    initial: dict[str, Any] = {}
    if draft.last:
        initial = {f"for-{code}": other for code, other in draft.last.substitutes.items()}
        # No version may start before the last one.
        initial["in_force_from"] = max(timezone.localdate(), draft.last.in_force_from)
    has_errors = bool(verdict_on(build).errors)
    options = {"lacking": lacking, "offered": list(offered.values()), "has_errors": has_errors}

    def save(form: PublishForm) -> Publication:
        typed = form.cleaned_data
        return operations.publish(
            request.user,
            build,
            typed["in_force_from"],
            typed["remark"],
            form.substitutes(),
            typed.get("reason", ""),
        )

    return gate_page(
        request,
        build,
        bound(request, PublishForm, initial=initial, **options),
        save,
        title=_("Publish the profiles"),
        intro=_("A published version never changes. To correct one, publish another."),
        submit=_("Publish"),
        done=_("The profiles are public."),
        back_url=build.get_absolute_url(),
        template="profiles/publish.html",
        build=build,
        draft=draft,
    )


@allow(Role.ERO)
def exception(request: UserRequest, pk: int, code: str) -> HttpResponse:
    build = get_object_or_404(Build, pk=pk)
    profile = get_object_or_404(build.profiles, code=code)

    def save(form: ReasonForm) -> Build:
        operations.grant_exception(request.user, profile, form.cleaned_data["reason"])
        return build

    return form_page(
        request,
        bound(request, ReasonForm),
        save,
        title=_("Allow %(group)s to be shown") % {"group": profile.group.label},
        intro=_("From the next publication the public sees this profile whole, with your reason beside it."),
        done=_("The exception is recorded."),
        back_url=build.get_absolute_url(),
    )
