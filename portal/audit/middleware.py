from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

from portal.accounts.models import User
from portal.audit import events
from portal.audit.operations import record


def log_downloads(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Put each download of a kept file into the trail.

    Every such file leaves through `KeptFile.response`, so no view can forget to log it.
    """

    def middleware(request: HttpRequest) -> HttpResponse:
        response = respond(request)
        if file := getattr(response, "kept_file", None):
            user = request.user if isinstance(request.user, User) else None
            record(user, events.DOWNLOADED, name=file.name, sha256=file.sha256)
        return response

    return middleware
