from typing import NamedTuple

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.metering.queries import points_with_readings
from clp.metering.views.uploads import files_page
from clp.profiles import operations, queries
from clp.profiles.forms import CycleForm, EditCycleForm
from clp.profiles.lists import BuildList, CycleList
from clp.profiles.models import Cycle
from clp.profiles.operations.builds import follow_up
from clp.profiles.queries.builds import has_gone_out
from clp.register.calc.groups import Group
from clp.register.queries import latest_version
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.lists.pages import list_page
from portal.pages import bound, form_page


@allow(*STAFF)
def cycles(request: UserRequest) -> HttpResponse:
    return list_page(request, CycleList(request.user, request.GET), "profiles/cycles.html")


@allow(Role.DSO)
def new_cycle(request: UserRequest) -> HttpResponse:
    return form_page(
        request,
        bound(request, CycleForm, initial={"year": timezone.localdate().year}),
        lambda form: operations.open_cycle(request.user, form.cycle()),
        title=_("Open a measurement cycle"),
        intro=_("Twelve months. Each customer's group is fixed for the cycle by the register as it is now."),
        submit=_("Open the cycle"),
        back_url=reverse("profiles:cycles"),
    )


@allow(Role.DSO)
def edit_cycle(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(Cycle, pk=pk)
    return form_page(
        request,
        bound(request, EditCycleForm, stored=stored),
        lambda form: operations.change_cycle(request.user, form.cycle()),
        title=_("Change the cycle"),
        intro=_(
            "Stored readings stay as they are. After a change of clock or calendar, build the profiles again."
        ),
        done=_("The cycle is saved."),
        back_url=stored.get_absolute_url(),
    )


@allow(Role.DSO)
def delete_cycle(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(Cycle, pk=pk)

    def delete(form: forms.Form) -> str:
        operations.delete_cycle(request.user, stored)
        return reverse("profiles:cycles")

    return form_page(
        request,
        bound(request, forms.Form),
        delete,
        title=_("Delete the cycle %(name)s") % {"name": stored.name},
        intro=_("Its readings stay. If a sample has been drawn for it, delete each draw first."),
        submit=_("Delete"),
        done=_("The cycle is deleted."),
        back_url=stored.get_absolute_url(),
    )


class GroupCounts(NamedTuple):
    """A group's customers in a cycle. `sampled` is None without a sample."""

    group: Group
    customers: int
    entering: int
    sampled: int | None
    with_readings: int


@allow(*STAFF)
def cycle(request: UserRequest, pk: int) -> HttpResponse:
    """The one page of a cycle. Its stages and next step come from the tag `cycle_progress`."""
    cycle = get_object_or_404(Cycle, pk=pk)
    frame = cycle.frame
    samples = queries.current_samples(cycle)
    sample_sizes = {
        code: sum(len(stratum["point_ids"]) for stratum in sample.strata) for code, sample in samples.items()
    }
    customers = frame.customers(["point_id", "group", "enters_profile"])
    is_read = customers["point_id"].isin(points_with_readings(cycle.start, cycle.end))
    read_by_group = customers.loc[is_read & customers["enters_profile"], "group"].value_counts()
    rows = [
        GroupCounts(
            group,
            frame.totals[code]["customers"],
            frame.totals[code]["entering"],
            sample_sizes.get(code),
            read_by_group[code],
        )
        for code, group in frame.groups.items()
    ]
    # A newer build that is not published leaves the public with this one.
    published_build = cycle.builds.exclude(publications=None).defer("member_rows").first()
    context = {
        "cycle": cycle,
        "frame": frame,
        "rows": [row for row in rows if row.customers],
        "empty_groups": [row.group for row in rows if not row.customers],
        "left_out": is_read.sum() - read_by_group.sum(),
        "build_count": cycle.builds.count(),
        "published_build": published_build,
        "can_change": not has_gone_out(cycle),
        "can_refresh": not samples,
        "register_changed": latest_version() != frame.register_version,
    }
    builds = BuildList(request.user, request.GET, cycle_id=cycle.pk)
    return list_page(request, builds, "profiles/cycle.html", context)


@allow(Role.DSO)
@require_POST
def refresh(request: UserRequest, pk: int) -> HttpResponse:
    cycle = get_object_or_404(Cycle, pk=pk)
    operations.refresh_frame(request.user, cycle)
    messages.success(request, _("The groups now follow the current register."))
    return redirect(cycle)


@allow(Role.DSO)
@require_POST
def start_build(request: UserRequest, pk: int) -> HttpResponse:
    return redirect(operations.start_build(request.user, get_object_or_404(Cycle, pk=pk)))


@allow(Role.DSO)
def upload(request: UserRequest, pk: int) -> HttpResponse:
    cycle = get_object_or_404(Cycle, pk=pk)
    intro = _("After the preview they are stored, and the profiles of %(name)s are built.") % {
        "name": cycle.name
    }
    return files_page(
        request, cycle.get_absolute_url(), intro, options={"zone": cycle.zone}, follow_up=follow_up(cycle)
    )
