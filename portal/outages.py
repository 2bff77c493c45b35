"""What a user is told when the disk is full or a server is away."""

import errno
import sys
from collections.abc import Iterator
from contextlib import suppress

import psycopg
import redis
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.views import defaults

from portal.text import msg

DISK_FULL = msg("The server's disk is full. Nothing was stored. Tell your administrator, then try again.")
# PostgreSQL's classes of error for a broken connection and for a server that shuts down.
LOST_CONNECTION_STATES = ("08", "57P")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def is_disk_full(error: BaseException | None) -> bool:
    return any(
        isinstance(cause, psycopg.errors.DiskFull)
        or (isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT))
        for cause in _causes(error)
    )


def is_database_lost(error: BaseException | None) -> bool:
    """The connection broke, as opposed to a statement that failed."""
    for cause in _causes(error):
        if isinstance(cause, OperationalError | InterfaceError):
            sql_state = getattr(cause.__cause__, "sqlstate", None)
            # Without a state, the server never answered.
            if not sql_state or sql_state.startswith(LOST_CONNECTION_STATES):
                return True
    return False


def _abandon_upload(request: HttpRequest) -> None:
    for handler in request.upload_handlers:
        with suppress(OSError):
            handler.upload_interrupted()
    # A browser shows the answer only once it has sent everything.
    with suppress(OSError):
        while request.read(1 << 20):
            pass


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's `handler500`. Unlike a middleware, it also sees a failure while an upload is received."""
    error = sys.exception()
    if is_disk_full(error):
        status = 507
        heading = _("The disk is full")
        text = str(DISK_FULL)
    elif is_database_lost(error) or isinstance(error, redis.ConnectionError | redis.TimeoutError):
        status = 503
        heading = _("The site is out of service")
        text = _("Try again in a few minutes, and tell your administrator if it stays.")
    else:
        return defaults.server_error(request)
    _abandon_upload(request)
    if request.path.startswith("/api/v1/"):
        return JsonResponse({"detail": text}, status=status)
    # Without the request, so that the page asks nothing of the database.
    page = render_to_string("portal/outage.html", {"heading": heading, "text": text})
    return HttpResponse(page, status=status)
