"""The pages that every kind of upload shares: its form, and its preview that becomes its receipt."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, TypeVar

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest
from portal.errors import InputError
from portal.pages import ReasonForm, form_page
from portal.tables.error_cells import column_letters
from portal.tables.write import Sheet
from portal.uploads import operations, queries
from portal.uploads.calc.effects import Cell, Listing
from portal.uploads.forms import ConfirmForm
from portal.uploads.kinds import UploadKind, kind_of
from portal.uploads.models import TableUpload
from portal.uploads.operations.examining import FILE_GONE

F = TypeVar("F", bound=forms.Form)
BAD_ROWS_SHOWN = 20
UPLOADS_LISTED = 10


def options_in(form: forms.Form) -> dict[str, Any]:
    """A form's answers apart from its file, as JSON."""
    answers = {name: value for name, value in form.cleaned_data.items() if name != "file"}
    return {name: str(value) if isinstance(value, date) else value for name, value in answers.items()}


def upload_form_page(
    request: UserRequest,
    form: F,
    kind: UploadKind,
    at_once: Callable[[F], Any],
    *,
    options: Mapping[str, Any] | None = None,
    template: str = "uploads/new.html",
    **context: Any,
) -> HttpResponse:
    """The page asks for a preview. A program that sends the form without that field gets `at_once`.

    `options` come from the page's address, and join the form's answers. The rest is as for `form_page`.
    """

    def save(form: F) -> Any:
        if "preview" not in request.POST:
            return at_once(form)
        chosen = {**options_in(form), **(options or {})}
        return operations.receive(request.user, kind, form.cleaned_data["file"], chosen)

    earlier = queries.uploads_for(request.user).filter(kind=kind.name).defer("effect", "overwrites")
    if options:
        earlier = earlier.filter(target=kind.target(options))
    context = {"submit": _("Upload"), "uploads": earlier[:UPLOADS_LISTED], **context}
    return form_page(request, form, save, template=template, **context)


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float)


def _table(listing: Listing) -> dict[str, Any]:
    """Numbers stand on the right, and so do their headings."""
    on_right = [any(_is_number(row[place]) for row in listing.rows) for place in range(len(listing.headings))]
    return {
        "listing": listing,
        "headings": list(zip(listing.headings, on_right, strict=True)),
        "rows": [
            [(cell, _is_number(cell), right) for cell, right in zip(row, on_right, strict=True)]
            for row in listing.rows
        ],
    }


def _headings_at(upload: TableUpload, places: list[int]) -> list[str]:
    """The file's headings of these columns, or their letters where it has none."""
    header = dict(enumerate(upload.header))
    return [header.get(place) or column_letters(place) for place in places]


def _columns_read(upload: TableUpload) -> list[tuple[str, str]]:
    """Each column that was read, from left to right, with where it came from."""
    layout = upload.as_laid_out()
    if not layout:
        return []
    columns = []
    for name in sorted(layout.places, key=lambda name: layout.places[name][0]):
        headings = _headings_at(upload, list(layout.places[name]))
        source = headings[0]
        if len(headings) > 1:
            source += f" + … + {headings[-1]}"
        if name in layout.units:
            source += f" ({layout.units[name]})"
        columns.append((name, source))
    for name, value in layout.fixed.items():
        columns.append((name, _("“%(value)s” in every row") % {"value": value}))
    return columns


def upload_page(request: UserRequest, upload: TableUpload, form: forms.Form | None = None) -> HttpResponse:
    """An upload's preview or receipt. The caller has checked that the user may see it.

    `form` is one that came back with errors.
    """
    kind = kind_of(upload)
    user = request.user
    is_uploader = user.pk == upload.user_id
    may_change = queries.may_change(user, upload)
    if upload.state == TableUpload.State.READY and is_uploader and not upload.repeats_id:
        form = form or ConfirmForm(upload=upload)
    elif upload.state == TableUpload.State.IMPORTED and may_change:
        form = form or ReasonForm()
    context = {
        "title": upload.name,
        "upload": upload,
        "kind": kind,
        "section": kind.section(upload),
        "form_url": kind.form_url(upload),
        "facts": kind.facts(upload),
        "tables": [_table(listing) for listing in upload.effect.listings] if upload.effect else [],
        "columns": _columns_read(upload),
        "bad_rows": upload.bad_rows.all()[:BAD_ROWS_SHOWN] if may_change else [],
        "form": form,
        "is_uploader": is_uploader,
        "may_change": may_change,
        "has_file": kind.original(upload).can_be_downloaded,
        "may_download": queries.may_download(user, upload),
        "is_uploaders_alone": queries.is_uploaders_alone(upload),
    }
    return render(request, "uploads/upload.html", context)


def original_response(request: UserRequest, upload: TableUpload) -> HttpResponseBase:
    if not queries.may_download(request.user, upload):
        raise PermissionDenied
    original = kind_of(upload).original(upload)
    if not original.path and upload.state in (TableUpload.State.REFUSED, TableUpload.State.REPEATED):
        raise InputError(FILE_GONE)
    return original.response()


def bad_rows_sheet(upload: TableUpload) -> Sheet:
    """The bad rows under the file's own headings, so that they can be corrected and uploaded again."""
    layout = upload.as_laid_out()
    places = sorted(place for of_column in layout.places.values() for place in of_column) if layout else []
    rows = (
        [*(row.cells or [""] * len(places)), row.number, " ".join(map(str, row.causes))]
        for row in upload.bad_rows.iterator()
    )
    return Sheet("bad-rows", [*_headings_at(upload, places), "row_in_file", "problem"], rows)
