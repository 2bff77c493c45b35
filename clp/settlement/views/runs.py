"""Starting, reviewing and releasing runs, and their settings."""

from typing import Any

from django.db.models import Count, Min
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from clp.register.queries import point_codes
from clp.settlement.forms import ReleaseForm, RunForm, SettingsForm
from clp.settlement.lists import CollectionList, RunList
from clp.settlement.models import Batch, Run, Settings
from clp.settlement.operations import runs as operations
from clp.settlement.operations.access import save_settings
from clp.settlement.queries import access
from clp.settlement.queries.loads import Selection
from clp.settlement.queries.timetable import overtaking
from clp.settlement.views.loads import summary
from clp.settlement.views.shared import by_agreement
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.arrays import unpack_arrays
from portal.downloads import table_response
from portal.lists.pages import file_or_action, list_context, list_page
from portal.pages import bound, form_page
from portal.safeguards.pages import gate_page
from portal.tables.write import Sheet

BATCHES_NAMED = 20


@allow(*access.READERS)
@by_agreement
def runs(request: UserRequest) -> HttpResponse:
    context = {"settings": Settings.current()}
    return list_page(request, RunList(request.user, request.GET), "settlement/runs.html", context)


@allow(Role.DSO)
def new_run(request: UserRequest) -> HttpResponse:
    return form_page(
        request,
        bound(request, RunForm),
        lambda form: operations.start(request.user, **form.cleaned_data),
        title=_("Start a run"),
        intro=_("Nobody outside the DSO sees a run until it is released."),
        submit=_("Calculate"),
        back_url=reverse("settlement:runs"),
    )


def _deliveries(run: Run) -> list[dict]:
    taken = run.collections.order_by().values("organisation").annotate(first=Min("at"), count=Count("pk"))
    by_party: dict[int, Any] = {row["organisation"]: row for row in taken}
    return [{"party": party, **by_party.get(party.pk, {})} for party in run.release.recipients.all()]


@allow(*STAFF)
def run(request: UserRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(access.runs_for(request.user).select_related("calculation__user"), pk=pk)
    collections = CollectionList(request.user, request.GET, run_id=run.pk)
    if file := file_or_action(request, collections):
        return file
    used = run.calculation.inputs
    context = {
        "run": run,
        "result": run.calculation.result,
        "used": used,
        "batches": Batch.objects.filter(pk__in=used["batches"])[:BATCHES_NAMED],
        "has_concerns": bool(unpack_arrays(run.concerns)),
    }
    if run.is_released:
        context |= {"deliveries": _deliveries(run), **list_context(request, collections)}
    else:
        context["overtaken_by"] = overtaking(run)
    selection = Selection(request.user, run.first_day, run.last_day, run)
    return render(request, "settlement/run.html", summary(selection) | context)


@allow(Role.DSO)
def release(request: UserRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)

    def save(form: ReleaseForm) -> Run:
        operations.release(request.user, run, form.cleaned_data["note"])
        return run

    # Nothing is left to decide, and the run's page says why.
    if request.method == "GET" and (run.is_released or overtaking(run)):
        return redirect(run)
    return gate_page(
        request,
        run,
        bound(request, ReleaseForm),
        save,
        title=_("Release: %(run)s") % {"run": run.title},
        intro=_("A released run never changes. A later run can correct it."),
        submit=_("Release"),
        done=_("The run is released, and its recipients are notified."),
        back_url=run.get_absolute_url(),
        template="settlement/release.html",
        recipients=operations.recipients_of(run),
    )


@allow(Role.DSO)
def concerned_points(request: UserRequest, pk: int) -> HttpResponse:
    concerns = unpack_arrays(get_object_or_404(Run, pk=pk).concerns)
    rows = ([finding, code] for finding, ids in concerns.items() for code in point_codes(ids.tolist()))
    return table_response("csv", f"run-{pk}-findings", [Sheet("findings", ["finding", "meter"], rows)])


@allow(Role.DSO)
def settings(request: UserRequest) -> HttpResponse:
    back_url = reverse("settlement:runs")

    def save(form: SettingsForm) -> str:
        changes = {name: form.cleaned_data[name] for name in form.changed_data}
        if changes:
            save_settings(request.user, form.settings(), changes)
        return back_url

    return form_page(
        request,
        bound(request, SettingsForm, instance=Settings.current()),
        save,
        title=_("Settings of supplier loads"),
        done=_("The settings are saved."),
        back_url=back_url,
        template="settlement/settings.html",
    )
