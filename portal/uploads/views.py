from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.accounts.access import UserRequest, allow
from portal.downloads import table_response
from portal.errors import InputError
from portal.lists.pages import list_page
from portal.pages import ReasonForm, add_error, bound, form_page
from portal.tables.layouts import Layout, signature
from portal.tables.read import read_heads
from portal.uploads import operations, pages, queries
from portal.uploads.forms import ConfirmForm, HeaderForm, MappingForm
from portal.uploads.kinds import kind_of, upload_kinds
from portal.uploads.lists import TableUploadList
from portal.uploads.models import TableUpload

uploaders = allow(*queries.UPLOADERS)


def _visible(request: UserRequest, pk: int) -> TableUpload:
    return get_object_or_404(queries.uploads_for(request.user), pk=pk)


def _changeable(request: UserRequest, pk: int) -> TableUpload:
    upload = _visible(request, pk)
    if not queries.may_change(request.user, upload):
        raise PermissionDenied
    return upload


def _act(
    request: UserRequest, upload: TableUpload, form: forms.Form, action: Callable[[], Any]
) -> HttpResponse:
    """Do what a form on the upload's page asks, or show that page again with the form's errors."""
    if form.is_valid():
        try:
            action()
        except InputError as error:
            add_error(form, error)
        else:
            return redirect(upload)
    return pages.upload_page(request, upload, form)


@uploaders
def uploads(request: UserRequest) -> HttpResponse:
    kinds = upload_kinds()
    context = {
        "title": _("Uploaded tables"),
        "formats": [(saved, kinds[saved.kind]) for saved in queries.formats_for(request.user)],
    }
    return list_page(request, TableUploadList(request.user, request.GET), "uploads/uploads.html", context)


@uploaders
def receipt(request: UserRequest, pk: int) -> HttpResponse:
    return pages.upload_page(request, _visible(request, pk))


@uploaders
def original(request: UserRequest, pk: int) -> HttpResponseBase:
    return pages.original_response(request, _visible(request, pk))


@uploaders
def bad_rows(request: UserRequest, pk: int) -> HttpResponse:
    upload = _changeable(request, pk)
    return table_response(request.GET.get("format", "xlsx"), f"bad-rows-{pk}", [pages.bad_rows_sheet(upload)])


def _layout_asked_for(header_form: HeaderForm, last_layout: Layout) -> Layout:
    """The last answers hold while the table is looked for in the same sheet."""
    if not header_form.is_valid():
        return last_layout
    sheet = header_form.cleaned_data["sheet"] or last_layout.sheet
    layout = last_layout
    if sheet != last_layout.sheet:
        layout = Layout(sheet, 0, {})
    return replace(layout, header_row=header_form.cleaned_data["header_row"])


@uploaders
def columns(request: UserRequest, pk: int) -> HttpResponse:
    upload = _changeable(request, pk)
    last_layout = upload.as_laid_out()
    # The page shows cells of every column, also of those that may be personal.
    if upload.user_id != request.user.pk:
        raise PermissionDenied
    if not upload.is_waiting or not last_layout:
        return redirect(upload)
    with upload.on_disk() as path:
        heads = read_heads(path, upload.name)
    header_form = HeaderForm(request.GET or None, sheets=list(heads), initial=vars(last_layout))
    layout = _layout_asked_for(header_form, last_layout)

    def save(form: MappingForm) -> TableUpload:
        save_as = form.cleaned_data.get("save_as", "")
        operations.map_columns(request.user, upload, form.chosen_layout(), save_as, signature(form.header))
        return upload

    form = bound(
        request, MappingForm, columns=kind_of(upload).columns(upload), head=heads[layout.sheet], layout=layout
    )
    # Offered again, so that a corrected mapping also corrects the format.
    if saved := queries.saved_layouts(upload).get(signature(form.header)):
        form.initial["save_as"] = saved.name
    return form_page(
        request,
        form,
        save,
        title=_("Map the columns"),
        template="uploads/columns.html",
        submit=_("Show the preview"),
        back_url=upload.get_absolute_url(),
        upload=upload,
        place=header_form,
    )


@uploaders
@require_POST
def check_again(request: UserRequest, pk: int) -> HttpResponse:
    upload = _changeable(request, pk)
    operations.check_again(request.user, upload)
    return redirect(upload)


@uploaders
@require_POST
def confirm(request: UserRequest, pk: int) -> HttpResponse:
    upload = _changeable(request, pk)
    if not upload.is_waiting:
        return redirect(upload)
    if not upload.effect or request.POST.get("seen") != upload.effect.digest:
        messages.warning(request, _("The preview has changed since you opened it. Check it again."))
        return redirect(upload)
    form = ConfirmForm(request.POST, upload=upload)
    return _act(
        request, upload, form, lambda: operations.confirm(request.user, upload, form.cleaned_data["seen"])
    )


@uploaders
@require_POST
def withdraw(request: UserRequest, pk: int) -> HttpResponse:
    upload = _changeable(request, pk)
    if upload.state != TableUpload.State.IMPORTED:
        return redirect(upload)
    form = ReasonForm(request.POST)
    return _act(
        request, upload, form, lambda: operations.withdraw(request.user, upload, form.cleaned_data["reason"])
    )


@uploaders
@require_POST
def delete(request: UserRequest, pk: int) -> HttpResponse:
    upload = _changeable(request, pk)
    operations.discard(request.user, upload)
    messages.success(request, _("The file is deleted."))
    return redirect(kind_of(upload).form_url(upload))


@uploaders
@require_POST
def remove_format(request: UserRequest, pk: int) -> HttpResponse:
    operations.remove_format(request.user, get_object_or_404(queries.formats_for(request.user), pk=pk))
    messages.success(request, _("The format is removed."))
    return redirect("uploads:uploads")
