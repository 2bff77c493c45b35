"""What was typed into a form survives an expired session. It is offered again after signing in."""

from typing import Any
from urllib.parse import urlsplit

from django.http import HttpRequest
from django.urls import reverse

from portal.throttling import address_of, count_use

SESSION_KEY = "unsent_form"
TOKEN = "csrfmiddlewaretoken"
# A visitor can cause this to be stored, so it is bounded. The largest grid of inputs is a tenth of it.
MOST_CHARACTERS = 500_000
HOUR_S = 3600
KEPT_AN_HOUR_FOR_AN_ADDRESS = 10
KEPT_AN_HOUR_FOR_ALL = 60


def _has_room(request: HttpRequest) -> bool:
    """Each visitor's form is a new row in the database, where a user's replaces their last."""
    if request.user.is_authenticated:
        return True
    if count_use(f"unsent:{address_of(request)}", HOUR_S) > KEPT_AN_HOUR_FOR_AN_ADDRESS:
        return False
    return count_use("unsent", HOUR_S) <= KEPT_AN_HOUR_FOR_ALL


def _page_url(request: HttpRequest) -> str:
    """The page that showed the form. A few forms, such as a comment, are sent to another address."""
    referrer = urlsplit(request.headers.get("Referer", ""))
    if referrer.netloc != request.get_host() or referrer.path == reverse("forms:unsent"):
        return request.get_full_path()
    return f"{referrer.path}?{referrer.query}"


def keep_for_later(request: HttpRequest) -> str | None:
    """Keep a form that could not be taken, and return the address of the page that offers it again."""
    if request.method != "POST" or TOKEN not in request.POST:
        return None
    fields = [
        [name, value]
        for name, values in request.POST.lists()
        for value in values
        if name != TOKEN and "password" not in name
    ]
    if not fields or sum(len(name) + len(value) for name, value in fields) > MOST_CHARACTERS:
        return None
    if not _has_room(request):
        return None
    request.session[SESSION_KEY] = {
        "url": request.get_full_path(),
        "page_url": _page_url(request),
        "fields": fields,
        "had_files": bool(request.FILES),
    }
    return reverse("forms:unsent")


def kept_form(request: HttpRequest) -> dict[str, Any] | None:
    return request.session.get(SESSION_KEY)


def forget_if_sent(request: HttpRequest) -> None:
    """Once a form reaches its address, the kept copy must not be offered for sending again."""
    form = kept_form(request)
    if form and request.user.is_authenticated and form["url"] == request.get_full_path():
        del request.session[SESSION_KEY]
