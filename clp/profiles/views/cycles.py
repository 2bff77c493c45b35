from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.metering.queries import points_with_readings
from clp.metering.views.uploads import files_page
from clp.profiles import operations, queries
from clp.profiles.forms import CycleForm, EditCycleForm
from clp.profiles.models import Cycle
from clp.profiles.operations.builds import KIND, follow_up
from clp.profiles.queries.builds import has_gone_out
from clp.register.queries import latest_version
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.jobs.models import Job
from portal.pages import bound, form_page


@allow(*STAFF)
def cycles(request: UserRequest) -> HttpResponse:
    return render(
        request,
        "profiles/cycles.html",
        {"cycles": queries.cycles_with_progress(), "today": timezone.localdate()},
    )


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


@allow(*STAFF)
def cycle(request: UserRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Cycle, pk=pk)
    frame, samples = found.frame, queries.current_samples(found)
    customers = frame.customers(["point_id", "group", "enters_profile"])
    is_read = customers["point_id"].isin(points_with_readings(found.start, found.end))
    read = customers.loc[is_read & customers["enters_profile"], "group"].value_counts()
    sampled = {code: sum(len(s["point_ids"]) for s in sample.strata) for code, sample in samples.items()}
    # Before the builds: if it ends in between, the page still shows its progress and loads again.
    job = Job.objects.filter(kind=KIND, parent=None, params__cycle_id=pk).first()
    builds = list(
        found.builds.select_related("user").prefetch_related("publications").defer("member_rows")[:20]
    )
    context = {
        "cycle": found,
        "frame": frame,
        "rows": [
            (group, frame.totals[code], sampled.get(code), read[code]) for code, group in frame.groups.items()
        ],
        "read": read.sum(),
        "left_out": is_read.sum() - read.sum(),
        "builds": builds,
        "can_change": not has_gone_out(found),
        "job": job if request.user.role == Role.DSO else None,
        "can_refresh": not samples,
        "register_changed": latest_version() != frame.register_version,
    }
    return render(request, "profiles/cycle.html", context)


@allow(Role.DSO)
@require_POST
def refresh(request: UserRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Cycle, pk=pk)
    operations.refresh_frame(request.user, found)
    messages.success(request, _("The groups now follow the current register."))
    return redirect(found)


@allow(Role.DSO)
@require_POST
def start_build(request: UserRequest, pk: int) -> HttpResponse:
    return redirect(operations.start_build(request.user, get_object_or_404(Cycle, pk=pk)))


@allow(Role.DSO)
def upload(request: UserRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Cycle, pk=pk)
    intro = _("After the preview they are stored, and the profiles of %(name)s are built.") % {
        "name": found.name
    }
    return files_page(
        request, found.get_absolute_url(), intro, options={"zone": found.zone}, follow_up=follow_up(found)
    )
