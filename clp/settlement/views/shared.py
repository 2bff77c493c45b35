"""What the pages of supplier loads have in common."""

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
    """Say why a page is empty for a user without an agreement. The queries themselves guard the data."""

    @wraps(view)
    def checked(request: UserRequest, **arguments: Any) -> HttpResponse:
        if not has_access(request.user):
            return no_agreement(request)
        return view(request, **arguments)

    return checked


def no_agreement(request: UserRequest) -> HttpResponse:
    return render(request, "settlement/no_agreement.html")


def link(name: str, **parameters: Any) -> str:
    """A page's address, with those of the parameters that have a value."""
    return f"{reverse(name)}?{urlencode({key: value for key, value in parameters.items() if value})}"
