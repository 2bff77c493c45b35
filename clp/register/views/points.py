from typing import Any

import numpy as np
from django.forms import model_to_dict
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.register import queries
from clp.register.calc.files import COLUMNS
from clp.register.forms import PointForm, UploadForm
from clp.register.models import Device, Point, RegisterUpload
from clp.register.operations import imports
from clp.register.queries import search
from clp.register.upload_kinds import REGISTER_FILE
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import table_response
from portal.errors import InputError
from portal.pages import bound, form_page, paginate
from portal.tables.read import template as template_sheet
from portal.tables.write import Sheet
from portal.text import msg
from portal.uploads.operations import upload_of
from portal.uploads.pages import original_response, upload_form_page, upload_page

MOST_ROWS_DOWNLOADED = 200_000


def _rows(point_ids: Any) -> Any:
    state = queries.register_on(timezone.localdate(), point_ids=point_ids, with_later=True)
    state = state.set_index("point_id").loc[list(point_ids)].reset_index()
    return state.astype(object).where(state.notna(), None)


def _chosen_ids(request: UserRequest, overview: search.Overview) -> Any:
    """A queryset, or an array for the lists that only the group rules can tell."""
    text, shown = request.GET.get("q", "").strip(), request.GET.get("show", "")
    found = search.matching(text).values_list("pk", flat=True)
    if not shown:
        return found
    if shown in overview.lists:
        listed = overview.lists[shown]
    else:
        listed = (
            search.ids_in_group(shown, timezone.localdate())
            if overview.by_group.get(shown)
            else np.array([], int)
        )
    return listed[np.isin(listed, list(found))] if text else listed


@allow(*STAFF)
def points(request: UserRequest) -> HttpResponse:
    overview = search.overview(timezone.localdate())
    chosen = _chosen_ids(request, overview)
    if file_format := request.GET.get("format"):
        if len(point_ids := list(chosen[: MOST_ROWS_DOWNLOADED + 1])) > MOST_ROWS_DOWNLOADED:
            raise InputError(msg("Narrow the list to at most %(most)s points.", most=MOST_ROWS_DOWNLOADED))
        columns = ["meter", *queries.DETAILS, "group"]
        rows = _rows(point_ids)[columns].itertuples(index=False)
        return table_response(file_format, "register", [Sheet("register", columns, rows)])
    page = paginate(request, chosen)
    context = {
        "overview": overview,
        "page": page,
        "rows": _rows(list(page.object_list)).to_dict("records"),
        "groups": queries.groups(),
        "search": request.GET.get("q", ""),
        "shown": request.GET.get("show", ""),
    }
    return render(request, "register/points.html", context)


@allow(*STAFF)
def point(request: UserRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Point, pk=pk)
    history = queries.details_of(found)
    context = {
        "point": found,
        "now": _rows([pk]).to_dict("records")[0] if history else None,
        "history": history,
        "devices": Device.objects.standing().filter(point=found).order_by("-valid_from", "-pk"),
    }
    return render(request, "register/point.html", context)


@allow(Role.DSO)
def change_point(request: UserRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Point, pk=pk)

    def save(form: PointForm) -> Point:
        imports.change_point(request.user, found, **form.changes())
        return found

    if not (rows := queries.details_of(found)):
        raise InputError(msg("This metering point is not in the register."))
    in_force = next((row for row in rows if row.valid_from <= timezone.localdate()), rows[-1])
    form = bound(request, PointForm, history=rows, initial=model_to_dict(in_force, exclude=["valid_from"]))
    title = _("Change %(meter)s") % {"meter": found.code}
    return form_page(
        request,
        form,
        save,
        title=title,
        intro=_(
            "The fields that you change hold from the day that you give. "
            "To make a value shown here hold from another day, change only the day."
        ),
        done=_("The change is recorded."),
        back_url=found.get_absolute_url(),
    )


@allow(Role.DSO)
def new_upload(request: UserRequest) -> HttpResponse:
    return upload_form_page(
        request,
        bound(request, UploadForm),
        REGISTER_FILE,
        lambda form: imports.upload_register(request.user, **form.cleaned_data),
        title=_("Upload the register"),
        intro=_("New points are added and changes are dated. What the file leaves out stays as it is."),
        template_url=reverse("register:template"),
        back_url=reverse("register:points"),
    )


@allow(*STAFF)
def upload(request: UserRequest, pk: int) -> HttpResponseBase:
    found = upload_of(REGISTER_FILE, get_object_or_404(RegisterUpload, pk=pk))
    if "original" in request.GET:
        return original_response(request, found)
    return upload_page(request, found)


@allow(*STAFF)
def template(request: UserRequest) -> HttpResponse:
    return table_response(request.GET.get("format", "xlsx"), "register-template", [template_sheet(COLUMNS)])
