"""The list of uploads, the form for a new one, and an upload's receipt."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.metering.calc.spans import instant_of
from clp.metering.forms import FilesForm
from clp.metering.lists import CorrectionList, UploadList
from clp.metering.models import Format, Upload, UploadFile
from clp.metering.operations import uploads
from clp.metering.operations.originals import original_for
from clp.metering.queries import board
from clp.metering.queries.findings import added_to_by
from clp.metering.views.preview import PROBLEMS_PREVIEWED, preview
from clp.metering.wording import worded_answers
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import table_response
from portal.lists.pages import list_page
from portal.pages import bound, form_page
from portal.tables.write import Sheet

__all__ = ["PROBLEMS_PREVIEWED", "preview"]


@allow(*STAFF)
def listing(request: UserRequest) -> HttpResponse:
    formats = [(saved, worded_answers(saved.options)) for saved in Format.objects.all()]
    return list_page(
        request, UploadList(request.user, request.GET), "metering/uploads.html", {"formats": formats}
    )


def files_page(request: UserRequest, back_url: str, intro: Any = "", **details: Any) -> HttpResponse:
    """The upload form. `details` are further fields of the upload, such as its follow-up."""

    def save(form: FilesForm) -> str:
        data = form.cleaned_data
        received = uploads.receive(
            request.user, data["exports"], Upload.Source.PAGE, by_hand=data["by_hand"], **details
        )
        if saved := uploads.recognise(received):
            uploads.use_format(received, saved)
            messages.info(request, _("This is the format “%(name)s”.") % {"name": saved.name})
        return reverse("metering:preview", args=[received.pk])

    return form_page(
        request,
        bound(request, FilesForm),
        save,
        title=_("Upload meter files"),
        intro=intro or _("You see how the files are understood before anything is stored."),
        submit=_("Upload and preview"),
        back_url=back_url,
        template_url=reverse("metering:template"),
    )


@allow(Role.DSO)
def new_upload(request: UserRequest) -> HttpResponse:
    return files_page(request, reverse("metering:uploads"))


@allow(*STAFF)
def upload(request: UserRequest, pk: int) -> HttpResponse:
    """An upload's receipt: its progress, or what it stored and corrected."""
    # In one statement: a job that ended between two would leave a page with neither progress nor result.
    received = get_object_or_404(Upload.objects.select_related("job", "follow_up_job"), pk=pk)
    context = {
        "upload": received,
        "period": [
            instant_of(received.counts[key]) for key in ("start_minute", "end_minute") if received.counts
        ],
        "finding_count": board.open_findings().filter(added_to_by(received)).count(),
    }
    corrections = CorrectionList(request.user, request.GET, upload_id=received.pk)
    return list_page(request, corrections, "metering/upload.html", context)


@allow(Role.DSO)
@require_POST
def take_rest(request: UserRequest, pk: int) -> HttpResponse:
    """Import a refused upload again, without the rows and meters that it was refused for."""
    refused = get_object_or_404(Upload, pk=pk)
    return redirect(uploads.start(refused, options=refused.options | {"skip_bad_rows": True}))


@allow(Role.DSO)
@require_POST
def confirm(request: UserRequest, pk: int) -> HttpResponse:
    return redirect(uploads.confirm(request.user, get_object_or_404(Upload, pk=pk)))


@allow(Role.DSO)
@require_POST
def discard(request: UserRequest, pk: int) -> HttpResponse:
    uploads.discard(get_object_or_404(Upload, pk=pk))
    messages.success(request, _("The upload is discarded."))
    return redirect("metering:uploads")


@allow(*STAFF)
def original(request: UserRequest, pk: int) -> HttpResponseBase:
    return original_for(request.user, get_object_or_404(UploadFile, pk=pk))


@allow(*STAFF)
def template(request: UserRequest) -> HttpResponse:
    rows = [
        ("PM0000001", f"2025-01-01 00:{minute:02d}", kwh)
        for minute, kwh in ((0, 0.182), (15, 0.176), (30, 0.19))
    ]
    sheet = Sheet("readings", ["meter", "start", "kWh"], rows)
    return table_response(request.GET.get("format", "csv"), "readings-template", [sheet])


@allow(Role.DSO)
@require_POST
def forget_format(request: UserRequest, pk: int) -> HttpResponse:
    uploads.forget_format(request.user, get_object_or_404(Format, pk=pk))
    return redirect("metering:uploads")
