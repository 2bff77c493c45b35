"""An administrator keeps the site, but cannot read its data or change an account unseen."""

import pytest
from django.test import Client
from knox.models import AuthToken

from portal.accounts.models import User
from portal.accounts.operations import make_token
from portal.audit.models import declared_events
from portal.audit.operations import record
from portal.jobs.models import Job
from portal.notifications.operations import notify, send_emails
from portal.text import msg
from tests.support import PASSWORD, choose_password, make_user

pytestmark = pytest.mark.django_db


def change(admin, user, **changes):
    form = {
        "email": user.email,
        "role": user.role,
        "organisation": user.organisation_id or "",
        "is_active": "on",
    }
    return admin.post(f"/users/{user.pk}/", form | changes)


def told(mailoutbox):
    mailoutbox.clear()
    send_emails()
    return sorted(mail.to[0].removesuffix("@test.example") for mail in mailoutbox)


def works(token):
    return Client().get("/api/v1/jobs/0/", headers={"Authorization": f"Token {token}"}).status_code != 401


def test_each_change_of_an_account_reaches_its_user_and_its_organisation(client_as, mailoutbox):
    admin, dso = client_as("admin"), make_user("dso")
    make_user("ero")
    supplier = make_user("supplier")
    new = {"email": "new@test.example", "role": "dso", "organisation": dso.organisation_id, "is_active": "on"}
    admin.post("/users/new/", new)
    assert told(mailoutbox) == ["dso", "ero"]
    assert "admin@test.example made the account new@test.example (DSO staff, DSO)" in mailoutbox[0].body
    assert "new@test.example" in client_as("dso").get("/audit/").text

    # Taking over an account by its email, then closing it to hide that, is told to the old address.
    user = User.objects.get(email="new@test.example")
    change(admin, user, email="other@test.example")
    user.refresh_from_db()
    change(admin, user, is_active="")
    assert told(mailoutbox) == ["dso", "dso", "ero", "ero", "new", "other"]

    admin.post(f"/users/{supplier.pk}/second-factor/remove/")
    assert told(mailoutbox) == ["supplier"]
    change(admin, supplier)
    assert told(mailoutbox) == []


def test_an_administrator_cannot_give_themselves_another_role(client_as):
    admin = client_as("admin")
    make_user("admin", email="second@test.example")
    page = change(admin, admin.user, role="dso", organisation=make_user("dso").organisation_id)
    assert "Another administrator must" in page.text
    assert admin.get("/readings/").status_code == 403


def test_tokens_end_with_the_password_that_made_them(client_as, mailoutbox):
    dso = client_as("dso")
    token = make_token(dso.user, 1)
    Client().post("/accounts/login/", {"login": dso.user.email, "password": PASSWORD})
    assert works(token)
    new = "quite another password"
    dso.post("/accounts/password/", {"oldpassword": PASSWORD, "password1": new, "password2": new})
    assert not works(token)

    token = make_token(dso.user, 1)
    Client().post("/accounts/reset/", {"email": dso.user.email})
    assert works(token), "anyone can ask for a reset"
    choose_password(mailoutbox[-1], "a third long password")
    assert not works(token)


@pytest.mark.parametrize("closed_by_an_earlier_release", [False, True])
def test_a_reopened_account_gets_back_neither_tokens_nor_sessions(client_as, closed_by_an_earlier_release):
    admin, dso = client_as("admin"), client_as("dso")
    make_token(dso.user, 1)
    if closed_by_an_earlier_release:
        User.objects.filter(role="dso").update(is_active=False)
    else:
        change(admin, dso.user, is_active="")
    change(admin, dso.user)
    assert not AuthToken.objects.exists()
    assert dso.get("/desk/").status_code == 302


def test_a_user_who_moves_takes_nothing_along(client_as, mailoutbox):
    admin, reviewer, dso = client_as("admin"), make_user("ero"), client_as("dso")
    notify(reviewer, msg("A secret draft"), "/cases/")
    Job.objects.create(kind="any", title=msg("A secret draft"), user=reviewer)
    record(reviewer, declared_events()["readings.cleared"], count=1, note="A secret draft")

    change(admin, reviewer, role="dso", organisation=dso.user.organisation_id)

    moved = Client()
    moved.force_login(User.objects.get(pk=reviewer.pk))
    for page in ("/notifications/", "/desk/", "/jobs/", "/audit/"):
        assert all("secret" not in client.get(page).text for client in (moved, dso)), page
    send_emails()
    assert not any("secret" in mail.body for mail in mailoutbox)


def test_the_administrators_trail_and_jobs_hold_no_codes_or_reasons(client_as):
    admin, dso = client_as("admin"), client_as("dso")
    code = "PM7741903"
    for event in declared_events().values():
        if not event.is_administrative:
            places = [part.partition(")")[0] for part in event.wording.template.split("%(")[1:]]
            record(dso.user, event, url=f"/x/?meter={code}", **dict.fromkeys(places, code))
    named = msg("Importing %(name)s", name=f"{code}.csv")
    details = {"title": named, "error": named, "problems": [named], "finished_at": "2099-01-01T00:00Z"}
    jobs = [Job.objects.create(user=dso.user, status=status, **details) for status in ("refused", "failed")]

    pages = ["/audit/", "/audit/?format=csv", "/jobs/", f"/jobs/{jobs[0].pk}/", f"/api/v1/jobs/{jobs[0].pk}/"]
    for page in pages:
        assert code in dso.get(page).text, page
    for page in [*pages, "/status/"]:
        answer = admin.get(page)
        assert (answer.status_code, code in answer.text) == (200, False), page
    assert "Replaced … with …" in admin.get("/audit/?format=csv").text
    assert not admin.get("/audit/", {"q": code}).context["page"]
