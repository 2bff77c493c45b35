"""The register's list, one point's page and form, and the upload of a register file."""

from typing import Any

from django.forms import model_to_dict
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.register import queries
from clp.register.calc.files import COLUMNS
from clp.register.forms import PointForm, UploadForm
from clp.register.lists import PointList, rows_in_force
from clp.register.models import Device, Point, RegisterUpload
from clp.register.operations import imports
from clp.register.queries import search
from clp.register.upload_kinds import REGISTER_FILE
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import table_response
from portal.errors import InputError
from portal.lists.pages import list_page
from portal.pages import bound, form_page
from portal.tables.read import template as template_sheet
from portal.text import msg
from portal.uploads.operations import upload_of
from portal.uploads.pages import original_response, upload_form_page, upload_page


@allow(*STAFF)
def points(request: UserRequest) -> HttpResponse:
    context = {"overview": search.overview(timezone.localdate())}
    return list_page(request, PointList(request.user, request.GET), "register/points.html", context)


@allow(*STAFF)
def point(request: UserRequest, pk: int) -> HttpResponse:
    metering_point = get_object_or_404(Point, pk=pk)
    history = queries.details_of(metering_point)
    context: dict[str, Any] = {
        "point": metering_point,
        "history": history,
        "devices": Device.objects.standing().filter(point=metering_point).order_by("-valid_from", "-pk"),
    }
    # A point whose upload was withdrawn has a page, but no details.
    if history:
        [now] = rows_in_force([pk])
        labels = {group.code: group.label for group in queries.groups(timezone.localdate())}
        context |= {
            "now": now,
            "group_label": labels.get(now["group"]),
            "settled_on_label": labels.get(now["settled_on"]),
        }
    return render(request, "register/point.html", context)


@allow(Role.DSO)
def change_point(request: UserRequest, pk: int) -> HttpResponse:
    metering_point = get_object_or_404(Point, pk=pk)

    def save(form: PointForm) -> Point:
        imports.change_point(request.user, metering_point, **form.changes())
        return metering_point

    if not (history := queries.details_of(metering_point)):
        raise InputError(msg("This metering point is not in the register."))
    # A point that is not connected yet shows its first row.
    in_force = next((row for row in history if row.valid_from <= timezone.localdate()), history[-1])
    form = bound(request, PointForm, history=history, initial=model_to_dict(in_force, exclude=["valid_from"]))
    title = _("Change %(meter)s") % {"meter": metering_point.code}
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
        back_url=metering_point.get_absolute_url(),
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
        # Invented customers must not be offered to a site that has real ones.
        practice_url="" if queries.has_points() else reverse("sampling:practice"),
        back_url=reverse("register:points"),
    )


@allow(*STAFF)
def upload(request: UserRequest, pk: int) -> HttpResponseBase:
    table_upload = upload_of(REGISTER_FILE, get_object_or_404(RegisterUpload, pk=pk))
    if "original" in request.GET:
        return original_response(request, table_upload)
    return upload_page(request, table_upload)


@allow(*STAFF)
def template(request: UserRequest) -> HttpResponse:
    return table_response(request.GET.get("format", "xlsx"), "register-template", [template_sheet(COLUMNS)])


# Names of 0.1.0
MOST_ROWS_DOWNLOADED = 200_000
