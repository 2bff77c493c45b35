from collections.abc import Callable
from functools import wraps
from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clp.settlement.queries.access import has_access
from portal.accounts.access import UserRequest

View = Callable[..., HttpResponse]


def by_agreement(view: View) -> View:
    """Explains an empty page. The queries themselves return nothing without an agreement."""

    @wraps(view)
    def checked(request: UserRequest, **arguments: Any) -> HttpResponse:
        return view(request, **arguments) if has_access(request.user) else no_agreement(request)

    return checked


def no_agreement(request: UserRequest) -> HttpResponse:
    return render(request, "settlement/no_agreement.html")


def link(name: str, **parameters: Any) -> str:
    return f"{reverse(name)}?{urlencode({key: value for key, value in parameters.items() if value})}"
