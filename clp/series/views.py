"""The pages that uploads of system load and of weather share."""

from collections.abc import Callable

from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.utils.translation import gettext as _

from clp.series.operations import L
from portal.accounts.access import UserRequest
from portal.accounts.models import Role, User
from portal.pages import ReasonForm, bound, form_page
from portal.uploads.kinds import UploadKind
from portal.uploads.pages import upload_page
from portal.uploads.queries import upload_with


def upload_receipt(
    request: UserRequest,
    upload: L,
    withdraw: Callable[[User, L, str], L],
    *,
    kind: UploadKind | None = None,
    section: str,
    back_url: str,
    file_url: str,
    chart_url: str,
) -> HttpResponse:
    """What an upload held. The DSO can withdraw it here.

    A layer that is a whole uploaded file has that file's receipt. This page is for one district of
    several, for a download, and for what an earlier release stored.
    """
    whole_file = upload_with(kind, upload.pk) if kind else None
    if whole_file and whole_file.record_ids == [upload.pk] and request.method != "POST":
        return upload_page(request, whole_file)
    if request.method == "POST" and request.user.role != Role.DSO:
        raise PermissionDenied
    return form_page(
        request,
        bound(request, ReasonForm),
        lambda form: withdraw(request.user, upload, form.cleaned_data["reason"]),
        title=upload.name,
        template="series/upload.html",
        submit=_("Withdraw"),
        upload=upload,
        whole_file=whole_file,
        section=section,
        back_url=back_url,
        file_url=file_url,
        chart_url=chart_url,
    )
