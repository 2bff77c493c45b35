"""The pages that uploads of system load and of weather share."""

from collections.abc import Callable

from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.utils.translation import gettext as _

from clp.series.forms import WithdrawForm
from clp.series.operations import L
from portal.accounts.access import UserRequest
from portal.accounts.models import Role, User
from portal.pages import bound, form_page


def upload_receipt(
    request: UserRequest,
    upload: L,
    withdraw: Callable[[User, L, str], L],
    *,
    section: str,
    back_url: str,
    file_url: str,
    chart_url: str,
) -> HttpResponse:
    """What an upload held. The DSO can withdraw it here."""
    if request.method == "POST" and request.user.role != Role.DSO:
        raise PermissionDenied
    return form_page(
        request,
        bound(request, WithdrawForm),
        lambda form: withdraw(request.user, upload, form.cleaned_data["reason"]),
        title=upload.name,
        template="series/upload.html",
        submit=_("Withdraw"),
        upload=upload,
        section=section,
        back_url=back_url,
        file_url=file_url,
        chart_url=chart_url,
    )
