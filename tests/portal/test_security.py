import base64
import hmac
import re
import time

import pytest
from allauth.mfa.models import Authenticator
from django.test import Client

from portal.accounts.models import User
from portal.accounts.operations import make_token
from portal.models import DemoStep
from portal.settings import SECOND_FACTOR_ROLES
from tests.support import PASSWORD, choose_password, make_user

pytestmark = pytest.mark.django_db


def totp(key, ahead_s=0):
    """RFC 6238."""
    digest = hmac.digest(base64.b32decode(key), (int(time.time() + ahead_s) // 30).to_bytes(8, "big"), "sha1")
    return f"{(int.from_bytes(digest[digest[-1] & 15 :][:4], 'big') & 0x7FFFFFFF) % 10**6:06d}"


def sign_in(user, password=PASSWORD):
    client = Client()
    return client, client.post("/accounts/login/", {"login": user.email, "password": password}, follow=True)


def lands_on(response):
    return response.request["PATH_INFO"]


@pytest.fixture
def required(settings):
    settings.SECOND_FACTOR_ROLES = SECOND_FACTOR_ROLES


@pytest.mark.parametrize("role", ["ero", "admin"])
def test_those_who_approve_or_administer_need_a_second_factor(required, role):
    client, page = sign_in(user := make_user(role))
    page = client.post(page.redirect_chain[-1][0], {"password": PASSWORD}, follow=True)
    assert lands_on(page) == "/accounts/two-factor/"
    assert (
        client.post("/tokens/", {"days": 1})["Location"]
        == client.get("/api/v1/jobs/1/")["Location"]
        == lands_on(page)
    )
    key = re.search(r'id="key">(\w+)', page.text)[1]
    recovery = client.post("/accounts/two-factor/", {"code": totp(key)}, follow=True).context["unused_codes"]
    assert client.get("/desk/").status_code == 200
    assert key not in str(Authenticator.objects.values())
    client.post("/accounts/two-factor/off/")
    assert Authenticator.objects.filter(type="totp").exists()

    for code, opens in (("000000", False), (totp(key, 30), True), (recovery[0], True), (recovery[0], False)):
        client, page = sign_in(user)
        assert lands_on(page) == "/accounts/login/code/"
        client.post(lands_on(page), {"code": code})
        assert (client.get("/desk/").status_code == 200) == opens


def test_other_roles_and_the_demo_need_none(required):
    assert lands_on(sign_in(make_user("supplier"))[1]) == "/desk/"
    DemoStep.objects.create(name="accounts")
    assert lands_on(sign_in(make_user("ero"))[1]) == "/desk/"


def test_an_administrator_removes_a_lost_second_factor(client_as):
    Authenticator.objects.create(user=(user := make_user("ero")), type="totp", data={})
    client_as("admin").post(f"/users/{user.pk}/second-factor/remove/")
    assert not Authenticator.objects.exists()


def test_an_invitation_works_once(client_as, mailoutbox):
    client_as("admin").post(
        "/users/new/", {"email": "new@test.example", "role": "customer", "is_active": "on"}
    )
    for password in ("the first password", "the second password"):
        choose_password(mailoutbox[0], password)
    assert lands_on(sign_in(User.objects.get(role="customer"), "the first password")[1]) == "/desk/"


def test_a_reset_does_not_tell_who_has_an_account(client, mailoutbox):
    user = make_user("dso")
    answers = [
        client.post("/accounts/reset/", {"email": email}) for email in (user.email, "nobody@test.example")
    ]
    assert answers[0]["Location"] == answers[1]["Location"]
    [mail] = mailoutbox
    choose_password(mail, "quite another password")
    assert lands_on(sign_in(user, "quite another password")[1]) == "/desk/"


def test_guessing_a_password_is_throttled():
    user = make_user("dso")
    for _ in range(5):
        sign_in(user, "a wrong guess")
    assert "Too many failed" in sign_in(user)[1].text


def test_the_api_is_throttled_for_visitors_and_users_apart(client, settings):
    settings.API_RATE_ANON, settings.API_RATE_USER = "2/day", "3/day"
    token = {"Authorization": f"Token {make_token(make_user('supplier'), 1)}"}
    forged = [{"X-Forwarded-For": f"192.0.2.{n}"} for n in range(3)]
    assert [client.get("/api/v1/profiles/", headers=headers).status_code for headers in forged] == [
        200,
        200,
        429,
    ]
    assert [client.get("/api/v1/profiles/", headers=token).status_code for _ in range(4)] == [
        200,
        200,
        200,
        429,
    ]


def test_a_new_role_does_not_pass_to_old_tokens(client, client_as):
    token = {"Authorization": f"Token {make_token(user := make_user('customer'), 1)}"}
    client_as("admin").post(f"/users/{user.pk}/", {"email": user.email, "role": "admin", "is_active": "on"})
    assert client.get("/api/v1/jobs/1/", headers=token).status_code == 401


def test_pages_run_only_our_own_scripts_and_cannot_be_framed(client):
    policy = dict(rule.split(" ", 1) for rule in client.get("/")["Content-Security-Policy"].split("; "))
    assert (policy["default-src"], policy["frame-ancestors"]) == ("'self'", "'none'")
    assert "script-src" not in policy
