"""What all API routes share."""

import json
from collections.abc import Iterable, Mapping
from typing import IO, Any

from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from portal.errors import InputError
from portal.text import msg


class FirstRenderer(DefaultContentNegotiation):
    """Always JSON, which leaves `?format=` to the routes that offer files."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        renderer = next(iter(renderers))
        return renderer, renderer.media_type


class UnicodeJsonParser(JSONParser):
    """JSON can spell half of a character, which could be neither stored nor quoted in an error."""

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        try:
            data = super().parse(stream, media_type, parser_context)
            json.dumps(data, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise InputError(msg("The JSON holds half of a Unicode surrogate pair.")) from None
        except RecursionError:
            raise InputError(msg("The JSON is nested too deeply.")) from None
        return data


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
