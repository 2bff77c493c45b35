"""What someone meets on a new site, and links that must not lead to a refusal."""

import lxml.html
import pytest
from playwright.sync_api import expect

from portal.accounts import events
from portal.accounts.models import Organisation, Role, User
from portal.audit.operations import record
from portal.jobs.models import Job
from portal.navigation import todos_for
from tests.support import make_user


def titles(user):
    return [str(todo.title) for todo in todos_for(user)]


def links(response, within):
    return lxml.html.fromstring(response.text).xpath(f"//*[@id='{within}']//a/@href")


@pytest.mark.parametrize("role", [Role.DSO, Role.ERO, Role.SUPPLIER, Role.BRP])
def test_every_page_of_the_menu_opens_on_an_empty_site(client_as, role):
    client = client_as(role)
    menu = links(client.get("/desk/"), "menu")
    assert ("/cases/" in menu) == (role != Role.BRP)
    assert {client.get(url).status_code for url in menu} == {200}


def test_the_dso_is_asked_for_the_agreements_that_others_wait_for(db):
    Organisation.objects.create(code="ero", kind=Role.ERO, name="ERO")
    assert "Ask the DSO for a data agreement" in titles(make_user("supplier"))
    missing = [todo.detail for todo in todos_for(make_user("dso")) if todo.url == "/loads/agreements/"]
    assert missing == ["ERO, SUPPLIER"]


def test_an_invitation_without_a_mail_server_says_where_it_went(client_as, settings, tmp_path):
    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = (
        "django.core.mail.backends.filebased.EmailBackend",
        tmp_path,
    )
    person = {"email": "new@test.example", "role": "customer", "is_active": "on"}
    page = client_as("admin").post("/users/new/", person, follow=True).text
    assert f"the invitation is only a file in {tmp_path}" in page
    assert "No password yet" in page
    assert "To: new@test.example" in next(tmp_path.iterdir()).read_text()


def test_the_trail_and_a_job_lead_only_to_pages_of_the_role(client_as):
    dso, only_dso = client_as("dso"), "/loads/inputs/"
    record(dso.user, events.INVITED, url=only_dso, email="new@test.example")
    assert only_dso in links(dso.get("/audit/"), "main")
    assert only_dso not in links(client_as("ero").get("/audit/"), "main")
    job = Job.objects.create(user=dso.user, title="Load", status=Job.Status.DONE, result_url=only_dso)
    assert dso.get(job.get_absolute_url()).url == only_dso
    seen = client_as("admin").get(job.get_absolute_url())
    assert seen.status_code == 200
    assert only_dso not in links(seen, "main")


def test_a_wide_list_keeps_every_column_in_sight_on_a_phone(visit):
    User.objects.create_user("someone.with.a.long.address@test.example", role=Role.CUSTOMER)
    page = visit(make_user("admin"), width=375)
    page.goto("/users/")
    expect(page.get_by_role("table").get_by_text("No password yet")).to_be_in_viewport(ratio=1)
    page.set_viewport_size({"width": 1280, "height": 900})
    expect(page.get_by_role("columnheader", name="State")).to_be_visible()
