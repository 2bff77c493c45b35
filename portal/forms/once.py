"""A form does its work once, however often it is sent.

Django masks the CSRF token anew for each page that it makes. So the same token with the same contents is the
same page sent again, by a double click, a reload or a browser's retry, and no template has to take part.
"""

import hashlib
import json
from collections.abc import Callable
from contextlib import ExitStack
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from portal.db import holding_lock
from portal.forms.models import SentForm
from portal.forms.unsent import TOKEN, forget_if_sent

KEPT = timedelta(days=14)
# Enough of a file to tell it from another, without reading gigabytes twice.
SAMPLED_BYTES = 1 << 20
# Signing in or out sets cookies that a repeated answer would lack, and doing either twice is harmless.
UNGUARDED = {
    "account_login",
    "account_logout",
    "account_reauthenticate",
    "mfa_authenticate",
    "mfa_reauthenticate",
    "language",
}


def mark_done(request: HttpRequest) -> None:
    """For a view that has done its work but answers with a page. A redirect says so by itself."""
    request.__dict__["form_is_done"] = True


def _file_mark(file: UploadedFile) -> list[Any]:
    size_bytes = file.size or 0
    digest = hashlib.sha256(file.read(SAMPLED_BYTES))
    file.seek(max(size_bytes - SAMPLED_BYTES, 0))
    digest.update(file.read(SAMPLED_BYTES))
    file.seek(0)
    return [file.name, size_bytes, digest.hexdigest()]


def _digest(request: HttpRequest) -> str:
    files = [[name, [_file_mark(file) for file in chosen]] for name, chosen in request.FILES.lists()]
    contents = [request.user.pk, request.get_full_path(), list(request.POST.lists()), files]
    # Keyed, because a form may hold a password.
    return salted_hmac("sent form", json.dumps(contents), algorithm="sha256").hexdigest()


def _is_guarded(request: HttpRequest) -> bool:
    match = request.resolver_match
    if request.method != "POST" or not match or match.namespace == "api" or match.view_name in UNGUARDED:
        return False
    if hasattr(match.func, "roles") and not request.user.is_authenticated:
        # It only leads to signing in, and a visitor must not be able to fill the table.
        return False
    return TOKEN in request.POST


def _answer_again(request: HttpRequest, sent: SentForm) -> HttpResponse:
    if sent.location:
        messages.info(request, _("This form had already been sent. Its work was done once."))
        return redirect(sent.location)
    # The lock was free, so the first attempt died on the way.
    messages.warning(
        request, _("This form was sent before, and got no answer. Check whether its work was done.")
    )
    return redirect("desk" if request.user.is_authenticated else "home")


class SendOnceMiddleware:
    """Forms sent to one address take turns, so an edit is also compared with the one saved just before it."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with ExitStack() as turn:
            request.__dict__["form_turn"] = turn
            response = self.get_response(request)
            if sent := request.__dict__.get("sent_form"):
                self._note_outcome(request, sent, response)
            return response

    def process_view(self, request: HttpRequest, *_view: object) -> HttpResponse | None:
        if not _is_guarded(request):
            return None
        request.__dict__["form_turn"].enter_context(holding_lock(f"form {request.path}"))
        sent, is_new = SentForm.objects.get_or_create(digest=_digest(request))
        if not is_new:
            return _answer_again(request, sent)
        request.__dict__["sent_form"] = sent
        forget_if_sent(request)
        return None

    def _note_outcome(self, request: HttpRequest, sent: SentForm, response: HttpResponse) -> None:
        is_redirect = response.status_code in (302, 303)
        if is_redirect or request.__dict__.get("form_is_done"):
            sent.location = response["Location"] if is_redirect else request.get_full_path()
            sent.save(update_fields=["location"])
        elif response.status_code < 500:
            # It was refused, or only showed something, so the same contents may be sent again.
            sent.delete()


def forget_old_forms() -> None:
    SentForm.objects.filter(sent_at__lt=timezone.now() - KEPT).delete()
