"""How much a request may send, and how much of the server's time a visitor may take."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from knox.auth import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed

from portal.accounts.models import Role
from portal.db import lock_if_free
from portal.tables import limits
from portal.throttling import address_of, count_use, is_from_worker

Respond = Callable[[HttpRequest], HttpResponse]

# Under Django's FILE_UPLOAD_MAX_MEMORY_SIZE, so that nothing of a visitor's reaches the disk.
SMALL_BODY_BYTES = 2 * limits.MB
# For the roles that send files. The DSO's is a little over the uploads' own limit, which names itself.
BODY_BYTES: dict[str, int] = {
    **dict.fromkeys([Role.ERO, Role.KOSTT, Role.SUPPLIER, Role.BRP, Role.LICENSEE], limits.GB),
    Role.DSO: limits.UPLOAD_BYTES + limits.GB,
}
# A browser shows an answer only once it has sent everything. This much is read and thrown away.
DRAINED_BYTES = 64 * limits.MB
# An ordinary page takes less, and is not counted.
COSTLY_FROM_S = 0.2
MINUTE_S = 60


def _refusal(request: HttpRequest, status: int, text: str, retry_after_s: float = 0) -> HttpResponse:
    response: HttpResponse
    if request.path.startswith("/api/v1/"):
        response = JsonResponse({"detail": text}, status=status)
    else:
        page = render_to_string("portal/outage.html", {"heading": _("That cannot be done"), "text": text})
        response = HttpResponse(page, status=status)
    if retry_after_s:
        response["Retry-After"] = int(retry_after_s) + 1
    return response


def _role_of(request: HttpRequest) -> str:
    """By session or by API token. Empty for a visitor."""
    if role := getattr(request.user, "role", ""):
        return role
    if request.path.startswith("/api/v1/"):
        with suppress(AuthenticationFailed):
            if user_and_token := TokenAuthentication().authenticate(request):
                user, _token = user_and_token
                return user.role
    return ""


def limit_bodies(respond: Respond) -> Respond:
    """Refuse a body that is too large for its sender, before anything reads it."""

    def middleware(request: HttpRequest) -> HttpResponse:
        try:
            size_bytes = int(request.META.get("CONTENT_LENGTH") or 0)
        except ValueError:
            # Django then reads nothing.
            size_bytes = 0
        if size_bytes <= SMALL_BODY_BYTES:
            return respond(request)
        role = _role_of(request)
        most_bytes = BODY_BYTES.get(role, SMALL_BODY_BYTES)
        if size_bytes <= most_bytes:
            return respond(request)
        with suppress(OSError):
            while size_bytes <= DRAINED_BYTES and request.read(limits.MB):
                pass
        if role:
            text = _("You may send at most %(size)s MB at once.")
        else:
            text = _("Without signing in, you may send at most %(size)s MB. Sign in, then send it again.")
        return _refusal(request, 413, text % {"size": most_bytes // limits.MB})

    return middleware


def ration_visitors(respond: Respond) -> Respond:
    """Each address has some seconds of computing a minute, and visitors' workbooks are made one at a time.

    It stands inside the cache, so a kept page costs nothing.
    """

    def middleware(request: HttpRequest) -> HttpResponse:
        if not settings.VISITOR_SECONDS or request.path == "/healthz" or request.user.is_authenticated:
            return respond(request)
        if is_from_worker(request):
            return respond(request)
        counter = f"visitor-ms:{address_of(request)}"
        is_spent = count_use(counter, MINUTE_S, 0) >= 1000 * settings.VISITOR_SECONDS
        if is_spent and not _role_of(request):
            text = _("You have asked for much in a short time. Try again in a minute.")
            return _refusal(request, 429, text, MINUTE_S - time.time() % MINUTE_S)
        with ExitStack() as turn:
            is_workbook = request.GET.get("format") == "xlsx" and not _role_of(request)
            if is_workbook and not turn.enter_context(lock_if_free("visitor's workbook")):
                text = _("Another workbook is being made. Try again in a moment, or download the CSV.")
                return _refusal(request, 429, text, 5)
            started_s = time.thread_time()
            response = respond(request)
        spent_s = time.thread_time() - started_s
        # Asked again, because a token or a sign-in makes the user known only in the view.
        if spent_s >= COSTLY_FROM_S and not request.user.is_authenticated:
            count_use(counter, MINUTE_S, round(1000 * spent_s))
        return response

    return middleware
