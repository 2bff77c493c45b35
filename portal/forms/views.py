from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.csrf import csrf_failure

from portal.accounts.access import UserRequest, is_for_role, signed_in
from portal.forms.labels import typed_values
from portal.forms.merging import OPENED_AS
from portal.forms.unsent import keep_for_later, kept_form

# What a page notes for itself, and nobody has typed.
BOOKKEEPING = {OPENED_AS, "map_as_opened", "measured_at", "preview", "seen", "seen_as_of"}


@signed_in
def unsent(request: UserRequest) -> HttpResponse:
    form = kept_form(request)
    if not form or not is_for_role(form["url"], request.user.role):
        return redirect("desk")
    filled = [[name, value] for name, value in form["fields"] if value.strip() and name not in BOOKKEEPING]
    typed = typed_values(request, form.get("page_url", form["url"]), filled)
    return render(
        request, "forms/unsent.html", {"title": _("Your form is not sent yet"), "typed": typed, **form}
    )


def expired(request: HttpRequest, reason: str = "") -> HttpResponse:
    """Signing in again, as in another tab, makes the token of an open form invalid.

    Only a form from one of our own pages is kept: another site's must never be offered for sending.
    """
    is_ours = request.headers.get("Origin") == f"{request.scheme}://{request.get_host()}"
    match = request.resolver_match
    needs_sign_in = bool(match and hasattr(match.func, "roles"))
    if is_ours and needs_sign_in and (url := keep_for_later(request)):
        return redirect(url) if request.user.is_authenticated else redirect_to_login(url)
    return csrf_failure(request, reason)
