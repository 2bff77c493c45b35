"""Logs as one JSON object a line, and a line for each request."""

import json
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from django.http import HttpRequest, HttpResponse

logger = logging.getLogger("portal.requests")
_about: ContextVar[dict[str, Any] | None] = ContextVar("about", default=None)


@contextmanager
def about(**fields: Any) -> Iterator[None]:
    """Add fields to every line logged meanwhile. One line takes its own as `extra={"fields": ...}`."""
    token = _about.set((_about.get() or {}) | fields)
    try:
        yield
    finally:
        _about.reset(token)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "service": os.environ.get("NGARKESA_SERVICE", "command"),
            "pid": record.process,
            "logger": record.name,
            "message": record.getMessage(),
            **(_about.get() or {}),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def log_requests(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Logs the route and not the address, which may hold a reset key or a customer's meter."""

    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = respond(request)
        match = request.resolver_match
        if match and match.view_name != "health" and logger.isEnabledFor(logging.INFO):
            fields = {
                "method": request.method,
                "route": match.view_name,
                "status": response.status_code,
                "ms": round(1000 * (time.perf_counter() - started)),
                "user": _user_id(request),
            }
            logger.info("%(method)s %(route)s %(status)s", fields, extra={"fields": fields})
        return response

    return middleware


def _user_id(request: HttpRequest) -> int | None:
    """Only of a user who is loaded already: the database may be what failed."""
    user = vars(request).get("user")
    if user is None:
        return None
    # Django's lazy user would be loaded by any other way of asking.
    loaded_user = vars(user).get("_wrapped", user)
    return getattr(loaded_user, "pk", None)
