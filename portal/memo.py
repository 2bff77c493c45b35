"""Small tables that a page asks many times, such as parameters and holidays, are read once for it."""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from typing import Any, TypeVar

from django.http import HttpRequest, HttpResponse

T = TypeVar("T")
View = Callable[[HttpRequest], HttpResponse]
_kept: ContextVar[dict[Hashable, Any] | None] = ContextVar("kept", default=None)


def once_a_page(key: Hashable, read: Callable[[], T]) -> T:
    """Only a GET remembers. Whatever may write, such as a POST or a job, reads afresh each time."""
    if (kept := _kept.get()) is None:
        return read()
    if key not in kept:
        kept[key] = read()
    return kept[key]


def remember_reads(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        token = _kept.set({} if request.method == "GET" else None)
        try:
            return get_response(request)
        finally:
            _kept.reset(token)

    return middleware
