"""Files of bills, contracts, memberships and prices."""

from django.contrib import messages
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from clp.settlement.formats import COLUMNS
from clp.settlement.forms import ROW_FORMS, UploadForm
from clp.settlement.lists import BatchList
from clp.settlement.models import Batch
from clp.settlement.operations import batches
from clp.settlement.queries.access import membership_spells
from clp.settlement.upload_kinds import KINDS
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import table_response
from portal.lists.pages import list_page
from portal.pages import bound, form_page
from portal.tables.read import template
from portal.uploads.operations import upload_of
from portal.uploads.pages import original_response, upload_form_page, upload_page

ABOUT = {
    "bills": _("Billed energy for each metering point. A bill for the same days replaces the earlier one."),
    "contracts": _("A contract runs from local midnight until the next one, and overrules the register."),
    "memberships": _("A BRP sees a supplier's loads for the days of their contract."),
    "prices": _("A price for each hour, in €/MWh, at which the difference of a correction is valued."),
}


def _label(kind: str) -> str:
    if kind not in COLUMNS:
        raise Http404
    return str(Batch.Kind(kind).label)


@allow(Role.DSO)
def inputs(request: UserRequest) -> HttpResponse:
    context = {
        "kinds": [(kind, label, ABOUT[kind]) for kind, label in Batch.Kind.choices],
        "spells": membership_spells(),
    }
    return list_page(request, BatchList(request.user, request.GET), "settlement/inputs.html", context)


@allow(Role.DSO)
def upload(request: UserRequest, kind: str) -> HttpResponse:
    title = _label(kind)
    return upload_form_page(
        request,
        bound(request, UploadForm),
        KINDS[kind],
        lambda form: batches.receive(request.user, kind, form.cleaned_data["file"]),
        title=title,
        intro=ABOUT[kind],
        back_url=reverse("settlement:inputs"),
        template_url=reverse("settlement:template", args=[kind]),
        template="settlement/upload.html",
        columns=COLUMNS[kind],
        kind_name=kind,
    )


@allow(Role.DSO)
def enter(request: UserRequest, kind: str) -> HttpResponse:
    title = _label(kind)
    return form_page(
        request,
        bound(request, ROW_FORMS[kind]),
        lambda form: batches.enter(request.user, kind, form.row()),
        title=title,
        intro=ABOUT[kind],
        back_url=reverse("settlement:inputs"),
    )


@allow(Role.DSO)
def template_file(request: UserRequest, kind: str) -> HttpResponse:
    _label(kind)
    return table_response("xlsx", kind, [template(COLUMNS[kind], kind)])


@allow(Role.DSO)
def batch(request: UserRequest, pk: int) -> HttpResponse:
    batch = get_object_or_404(Batch, pk=pk)
    return upload_page(request, upload_of(KINDS[batch.kind], batch))


@allow(Role.DSO)
def batch_file(request: UserRequest, pk: int) -> HttpResponseBase:
    batch = get_object_or_404(Batch, pk=pk)
    return original_response(request, upload_of(KINDS[batch.kind], batch))


@allow(Role.DSO)
@require_POST
def withdraw(request: UserRequest, pk: int) -> HttpResponse:
    batch = get_object_or_404(Batch.objects.exclude(loaded_at=None), pk=pk)
    batches.withdraw(request.user, batch, request.POST.get("reason", "").strip()[:2000])
    messages.success(request, _("The file is withdrawn. Runs that used it stay as they are."))
    return redirect(batch)
