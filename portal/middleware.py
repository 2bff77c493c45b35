"""Turns bad input that no form caught into a page that names the cause."""

from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _

from portal.errors import InputError


class BadInputMiddleware(MiddlewareMixin):
    """Answers with the cause, and status 400, where a view lets an `InputError` through."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        # PostgreSQL cannot compare text that holds NUL.
        if "\x00" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return HttpResponseBadRequest(_("The address holds a NUL character."), content_type="text/plain")
        return None

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if isinstance(exception, InputError):
            return render(request, "portal/refused.html", {"error": exception}, status=400)
        return None
