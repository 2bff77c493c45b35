from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import DatabaseError, transaction
from django.test import Client
from django.utils import timezone
from knox.models import AuthToken

from portal import demonstration
from portal.accounts.models import Organisation, User
from portal.accounts.operations import setup_token
from portal.audit.models import AuditEntry
from portal.calendar.calc import Holidays
from portal.calendar.models import Holiday
from portal.calendar.queries import holidays_of
from portal.errors import InputError
from portal.parameters.models import declared_parameters
from portal.parameters.queries import value_on
from tests.support import PASSWORD, choose_password, make_user

pytestmark = pytest.mark.django_db


def signs_in(email, password=PASSWORD):
    return (
        Client().post("/accounts/login/", {"login": email, "password": password}).get("Location") == "/desk/"
    )


def test_the_setup_link_makes_one_administrator_and_then_stops_working(client):
    url = f"/setup/{setup_token()}/"
    assert client.get("/setup/guess/").status_code == 404
    client.post(url, {"email": "First@Test.example", "new_password": PASSWORD})
    assert User.objects.get().role == "admin"
    assert signs_in("first@test.example")
    assert client.get(url).status_code == 404


def test_an_administrator_manages_organisations_and_users(client_as, mailoutbox):
    admin = client_as("admin")
    organisation = {"name": "Supplier <b>", "code": "one", "kind": "supplier"}
    assert (
        "not an EIC code"
        in admin.post("/organisations/new/", organisation | {"eic": "10Y1001C--00100X"}).text
    )
    assert "Supplier &lt;b&gt;" in admin.post("/organisations/new/", organisation, follow=True).text
    person = {
        "email": "p@test.example",
        "organisation": Organisation.objects.get().pk,
        "new_password": PASSWORD,
    }
    assert "needs an organisation of the kind" in admin.post("/users/new/", person | {"role": "ero"}).text
    admin.post("/users/new/", person | {"role": "supplier", "is_active": "on"})
    assert not signs_in("p@test.example"), "an administrator cannot choose another's password"
    choose_password(mailoutbox[0], PASSWORD)
    assert signs_in("p@test.example")
    admin.post(f"/users/{User.objects.get(role='supplier').pk}/", person | {"role": "supplier"})
    assert not signs_in("p@test.example")
    assert PASSWORD not in admin.get("/audit/?format=csv").text


def test_the_last_administrator_cannot_be_closed(client_as):
    admin = client_as("admin")
    assert (
        "keep one administrator"
        in admin.post(f"/users/{admin.user.pk}/", {"email": admin.user.email, "role": "admin"}).text
    )
    assert User.objects.get().is_active


def test_a_token_is_hashed_and_stops_when_revoked_or_expired(client_as):
    dso = client_as("dso")

    def status(token):
        return Client().get("/api/v1/jobs/1/", headers={"Authorization": f"Token {token}"}).status_code

    first, second = (dso.post("/tokens/", {"days": 1}).context["new_token"] for _ in range(2))
    assert (status(first), status(second)) == (404, 404)
    assert first not in str(AuthToken.objects.values())
    assert client_as("ero").post(f"/tokens/{first[:15]}/revoke/").status_code == 404
    dso.post(f"/tokens/{first[:15]}/revoke/")
    assert (status(first), status(second)) == (401, 404)
    AuthToken.objects.update(expiry=timezone.now() - timedelta(seconds=1))
    assert status(second) == 401


def test_the_trail_is_worded_when_shown_and_cannot_be_changed(client_as):
    dso = client_as("dso")
    dso.post("/holidays/", {"day": "2027-03-11", "name": "Eid"})
    assert "Added to the calendar Kosovo: 2027-03-11" in client_as("ero").get("/audit/").text
    for change in (lambda: AuditEntry.objects.update(code="x"), AuditEntry.objects.all().delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            change()


def test_kosovos_calendar_has_its_days_off_and_staff_can_correct_it(client_as):
    # Independence Day 2024 fell on a Saturday, so Monday was off.
    assert {date(2024, 2, 17), date(2024, 2, 19)} <= holidays_of().days
    client_as("dso").post(f"/holidays/days/{Holiday.objects.get(day='2024-02-19').pk}/remove/")
    assert date(2024, 2, 19) not in holidays_of().days


def test_business_days_skip_weekends_and_holidays():
    holidays = Holidays.of([date(2025, 1, 1), date(2025, 1, 7)])
    assert holidays.add_business_days(date(2025, 1, 3), 2) == date(2025, 1, 8)
    assert holidays.add_business_days(date(2025, 1, 8), -2) == date(2025, 1, 3)
    with pytest.raises(InputError, match="2024"):
        holidays.add_business_days(date(2025, 1, 2), -1)


def test_a_parameter_is_dated_and_has_no_value_before_its_first(client_as):
    ero, parameter = client_as("ero"), declared_parameters()["privacy.least-customers"]
    change = {"valid_from": "2026-01-01", "reason": "Stricter"}
    assert "whole number" in ero.post(f"/parameters/{parameter.key}/", change | {"value": "7.5"}).text
    ero.post(f"/parameters/{parameter.key}/", change | {"value": "7"})
    assert [value_on(parameter, day) for day in (date(2025, 12, 31), date(2026, 1, 1))] == [5, Decimal(7)]
    with pytest.raises(InputError, match="has no value on 1999"):
        value_on(parameter, date(1999, 1, 1))


def test_the_demo_marks_every_page_and_refuses_a_real_database(client):
    assert "synthetic" not in client.get("/").text
    with transaction.atomic():
        make_user("dso")
        with pytest.raises(InputError, match="real accounts"):
            demonstration.open_accounts()
        transaction.set_rollback(True)
    assert all(signs_in(user.email, password) for user, password in demonstration.open_accounts())
    assert all(
        "a synthetic Kosovo" in client.get(url).text
        for url in ("/", "/accounts/login/", "/nowhere/", "/api/docs/")
    )
