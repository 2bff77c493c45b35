"""Who may open a view. Which rows they then see is a queryset filter in each app's `queries`."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.urls import Resolver404, ResolverMatch, resolve
from django.utils.cache import patch_cache_control
from django.utils.module_loading import import_string
from rest_framework.permissions import BasePermission

from portal.accounts.models import Role, User
from portal.forms.unsent import keep_for_later

View = Callable[..., HttpResponseBase]
STAFF = (Role.DSO, Role.ERO)


class UserRequest(HttpRequest):
    """The type of a request that has passed `allow`."""

    user: User


def _check_conditions(user: User, route: ResolverMatch | None) -> None:
    """Let each of `settings.ACCESS_CONDITIONS` refuse a route that the user's role may open."""
    if route is None:
        return
    for name in settings.ACCESS_CONDITIONS:
        import_string(name)(user, route)


def allow(*roles: Role) -> Callable[[View], View]:
    """A decorator that opens a page to these roles only.

    A visitor is sent to sign in, and a form that they were sending is kept for afterwards.
    """

    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return redirect_to_login(keep_for_later(request) or request.get_full_path())
            if request.user.role not in roles:
                raise PermissionDenied
            _check_conditions(request.user, request.resolver_match)
            response = view(request, *args, **kwargs)
            patch_cache_control(response, private=True, no_cache=True)
            return response

        # `is_for_role` reads this, so that no page links to a refusal.
        guarded.__dict__["roles"] = roles
        return guarded

    return guard


signed_in = allow(*Role)


def is_for_role(url: str, role: str) -> bool:
    """Whether `allow` lets the role through to a stored address, so that it is worth a link."""
    try:
        view = resolve(urlsplit(url).path).func
    except Resolver404:
        return False
    # A public page names no roles.
    return not hasattr(view, "roles") or role in view.roles


def may_open(user: User, url: str) -> bool:
    """Whether the user's role and the access conditions let them through to an address."""
    if not is_for_role(url, user.role):
        return False
    try:
        _check_conditions(user, resolve(urlsplit(url).path))
    except PermissionDenied:
        return False
    return True


def api_roles(*roles: Role) -> type[BasePermission]:
    """The API's `allow`, for `permission_classes`."""

    class HasRole(BasePermission):
        def has_permission(self, request: Any, view: Any) -> bool:
            if getattr(request.user, "role", None) not in roles:
                return False
            _check_conditions(request.user, request.resolver_match)
            return True

    return HasRole


# The default, so that a route which names no roles is closed.
Nobody = api_roles()
