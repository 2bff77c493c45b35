"""Who may open a view, and whose request may be answered from the cache."""

from types import SimpleNamespace

import pytest
from allauth.mfa.models import Authenticator
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.urls import path, resolve

from portal.accounts import access
from portal.accounts.middleware import SecondFactorMiddleware
from portal.accounts.models import Role, User
from portal.caching.middleware import _is_visitor
from portal.models import DemoStep
from tests.rights.rows import user_of


def echo(request, *args, **kwargs):
    return HttpResponse(f"{request.path} {args} {kwargs}")


def refuse_ero_the_closed_route(user, route):
    if user.role == Role.ERO and route.view_name == "closed":
        raise PermissionDenied


urlpatterns = [
    path("public/", echo, name="health"),
    path("set-up/", echo, name="mfa_activate_totp"),
    path("unsent/", ([path("", echo, name="unsent")], "forms", "forms")),
    path("staff/", access.allow(*access.STAFF)(echo), name="staff"),
    path("closed/", access.allow(*access.STAFF)(echo), name="closed"),
]


@pytest.fixture(autouse=True)
def _small_site(settings):
    settings.ROOT_URLCONF = __name__
    settings.LOGIN_URL = "/in/"
    settings.ACCESS_CONDITIONS = [f"{__name__}.refuse_ero_the_closed_route"]


@pytest.fixture
def ask(rf):
    def request_of(user, address):
        request = rf.get(address)
        request.user = user
        request.resolver_match = resolve(request.path)
        return request

    return request_of


def test_a_named_role_gets_the_page_and_no_cache_may_keep_it(ask):
    view = access.allow(Role.DSO, Role.BRP)(echo)
    response = view(ask(User(role=Role.BRP), "/staff/"), 7, year=2025)
    assert response.content == b"/staff/ (7,) {'year': 2025}"
    assert set(response["Cache-Control"].split(", ")) == {"private", "no-cache"}
    assert view.roles == (Role.DSO, Role.BRP)


@pytest.mark.parametrize(("role", "address"), [(Role.ADMIN, "/staff/"), (Role.ERO, "/closed/")])
def test_another_role_or_an_unmet_condition_is_refused(ask, role, address):
    with pytest.raises(PermissionDenied):
        access.allow(*access.STAFF)(echo)(ask(User(role=role), address))


def test_a_visitor_signs_in_and_comes_back(ask):
    response = access.allow(Role.DSO)(echo)(ask(AnonymousUser(), "/staff/?a"))
    assert response.url == "/in/?next=/staff/%3Fa"


def test_a_visitor_who_sent_a_form_comes_back_to_it(rf, db):
    request = rf.post("/staff/", {"csrfmiddlewaretoken": "token", "note": "typed"})
    request.user = AnonymousUser()
    request.session = {}
    assert access.allow(Role.DSO)(echo)(request).url == "/in/?next=/unsent/"


@pytest.mark.parametrize(
    ("role", "address", "is_for_role", "may_open"),
    [
        (Role.DSO, "/closed/?year=2025", True, True),
        (Role.ERO, "/closed/?year=2025", True, False),
        (Role.ERO, "/staff/", True, True),
        (Role.BRP, "/staff/", False, False),
        (Role.BRP, "/public/", True, True),
        (Role.DSO, "/gone/", False, False),
    ],
)
def test_a_link_is_offered_to_those_who_can_follow_it(role, address, is_for_role, may_open):
    assert access.is_for_role(address, role) is is_for_role
    assert access.may_open(User(role=role), address) is may_open


def test_the_api_applies_the_same_roles_and_conditions(ask):
    permits = access.api_roles(*access.STAFF)().has_permission
    assert permits(ask(User(role=Role.DSO), "/closed/"), None)
    assert not permits(ask(User(role=Role.BRP), "/staff/"), None)
    assert not permits(ask(AnonymousUser(), "/staff/"), None)
    assert permits(SimpleNamespace(user=User(role=Role.ERO), resolver_match=None), None)
    with pytest.raises(PermissionDenied):
        permits(ask(User(role=Role.ERO), "/closed/"), None)


def test_an_approver_can_only_set_up_a_second_factor_until_they_have_one(ask, settings, db):
    settings.SECOND_FACTOR_ROLES = [Role.ERO]
    detour = SecondFactorMiddleware(echo).process_view
    approver = user_of(Role.ERO)
    Authenticator.objects.create(user=approver, type=Authenticator.Type.RECOVERY_CODES, data={})
    Authenticator.objects.create(user=user_of(Role.ERO), type=Authenticator.Type.TOTP, data={})
    assert detour(ask(approver, "/staff/")).url == "/set-up/"
    assert detour(ask(approver, "/set-up/")) is None
    assert detour(ask(AnonymousUser(), "/staff/")) is None
    assert detour(ask(user_of(Role.DSO), "/staff/")) is None

    Authenticator.objects.create(user=approver, type=Authenticator.Type.TOTP, data={})
    assert detour(ask(approver, "/staff/")) is None


def test_the_demo_asks_for_no_second_factor(ask, settings, db):
    settings.SECOND_FACTOR_ROLES = [Role.ERO]
    DemoStep.objects.create(name="users")
    assert SecondFactorMiddleware(echo).process_view(ask(user_of(Role.ERO), "/staff/")) is None


def test_a_visitor_sends_nothing_that_could_name_them(rf, settings):
    harmless = f"{settings.LANGUAGE_COOKIE_NAME}=sq; {settings.CSRF_COOKIE_NAME}=token"
    assert _is_visitor(rf.get("/"))
    assert _is_visitor(rf.get("/", headers={"Cookie": harmless}))
    assert not _is_visitor(rf.get("/", headers={"Cookie": f"{harmless}; other=1"}))
    assert not _is_visitor(rf.get("/", headers={"Authorization": "Token 1"}))
