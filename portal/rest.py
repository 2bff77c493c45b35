"""What all API routes share."""

from collections.abc import Iterable
from typing import Any

from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from portal.errors import InputError


class FirstRenderer(DefaultContentNegotiation):
    """Always JSON, which leaves `?format=` to the routes that offer files."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        renderer = next(iter(renderers))
        return renderer, renderer.media_type


def handle_exception(exception: Exception, context: dict[str, Any]) -> Response | None:
    # Imported late: the views module reads the settings that name this one.
    from rest_framework.views import exception_handler

    if isinstance(exception, InputError):
        problems = [str(problem) for problem in exception.problems]
        return Response(
            {"detail": str(exception.message), "field": exception.field, "problems": problems},
            getattr(exception, "status", 400),
        )
    return exception_handler(exception, context)
