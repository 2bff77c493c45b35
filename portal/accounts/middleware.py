from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin

from portal.accounts.models import User
from portal.accounts.queries import has_second_factor, needs_second_factor

# The routes that a user needs in order to set up the second factor, or to leave.
ON_THE_WAY = {"mfa_activate_totp", "account_reauthenticate", "account_logout", "language", "health"}


class SecondFactorMiddleware(MiddlewareMixin):
    """Those who approve or administer can do nothing else until they have set up a second factor."""

    def process_view(self, request: HttpRequest, *_view: object) -> HttpResponse | None:
        user = request.user
        route = request.resolver_match
        if not isinstance(user, User) or (route and route.view_name in ON_THE_WAY):
            return None
        if needs_second_factor(user) and not has_second_factor(user):
            return redirect("mfa_activate_totp")
        return None
