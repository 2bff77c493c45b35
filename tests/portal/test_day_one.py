"""From an empty site to the first work of each role."""

from datetime import date, timedelta
from importlib import import_module

import lxml.html
import pytest
from django.apps import apps
from django.utils import timezone

from portal.accounts import defaults, operations
from portal.accounts.forms import PeopleField, Person
from portal.accounts.models import Organisation, Role, User
from portal.accounts.queries import duties_begin
from portal.casework.kinds import NewFile
from portal.casework.obligations import all_duties
from portal.casework.operations import act, open_case, save_draft
from portal.navigation import todos_for
from portal.notifications.models import Notification
from portal.workplace.guide import guide_for
from tests.clp.sampling.support import planned_cycle
from tests.support import make_user

SITE = "/setup-guide/site/"
INSTALLATION_PLAN = "File: Meter installation plan"


@pytest.fixture
def new_site(db, settings):
    settings.DUTIES_BEGIN_AT_INSTALLATION = True
    defaults.install()


def next_step(client):
    buttons = lxml.html.fromstring(client.get("/desk/").text).xpath("//main//*[contains(@class, 'btn')]")
    return [(button.text_content().strip(), button.get("href")) for button in buttons]


def overdue():
    today = timezone.localdate()
    return [str(duty.title) for duty in all_duties(today) if duty.state_on(today) == "overdue"]


def test_one_form_sets_up_the_site_and_the_guide_moves_on(new_site, client_as, settings, mailoutbox):
    settings.SECOND_PERSON_AT_FIRST = True
    admin = client_as("admin")
    assert next_step(admin) == [("Set up the site", SITE)]

    answers = {"start_day": "2027-01-01", "add_keds": "on", "add_ero": "on", "add_kesco": "on"}
    people = {"emails_keds": "One@keds.example, two@keds.example", "emails_ero": "one@ero.example"}
    assert admin.post(SITE, answers | people).url == "/desk/"
    assert duties_begin() == date(2027, 1, 1)
    assert {*Organisation.objects.values_list("code", "kind")} == {
        ("keds", "dso"),
        ("ero", "ero"),
        ("kesco", "supplier"),
    }
    assert [mail.to[0] for mail in mailoutbox] == ["one@keds.example", "two@keds.example", "one@ero.example"]
    assert not Notification.objects.exists()
    assert next_step(admin) == [("Invite a second person at the DSO and at ERO", "/users/invite/")]

    ero = Organisation.objects.get(code="ero")
    admin.post("/users/invite/", {"organisation": ero.pk, "emails": "two@ero.example\nthree@ero.example"})
    assert User.objects.filter(role=Role.ERO, organisation=ero).count() == 3
    assert Notification.objects.filter(user__email="one@ero.example").count() == 2
    assert next_step(admin) == []


@pytest.mark.parametrize(
    ("answers", "fault"),
    [
        ({"emails_keds": "one@keds.example two@keds"}, "“two@keds” is not an email address."),
        ({"emails_keds": "Admin@test.example"}, "admin@test.example already has an account."),
        ({"emails_kek": "one@kek.example"}, "Tick KEK to invite its people."),
        ({"emails_keds": "a@b.example", "emails_ero": "a@b.example"}, "one organisation only"),
        ({"start_day": ""}, "Start date: This field is required."),
    ],
)
def test_a_fault_is_named_and_nothing_is_saved(new_site, client_as, answers, fault):
    usual = {"start_day": "2027-01-01", "add_keds": "on", "add_ero": "on"}
    assert fault in " ".join(client_as("admin").post(SITE, usual | answers).text.split())
    assert not Organisation.objects.exists()
    assert User.objects.count() == 1


def test_addresses_are_read_as_a_mail_program_copies_them(db):
    pasted = '"Office, North" <North@a.example>; Office South <south@a.example>\r\nb@a.example, B@a.example,'
    assert PeopleField().clean(pasted) == [
        Person("Office, North", "north@a.example"),
        Person("Office South", "south@a.example"),
        Person("", "b@a.example"),
    ]


def test_a_site_that_has_its_dso_is_not_offered_a_second(client_as):
    make_user("dso")
    fields = client_as("admin").get(SITE).context["form"].fields
    assert "add_keds" not in fields
    assert fields["emails_keds"].label == "People to invite at DSO"


def test_a_new_site_has_nothing_late_even_with_a_cycle_of_the_past(new_site):
    users = [make_user(role) for role in Role]
    planned_cycle(date(2023, 1, 1))
    assert overdue() == []
    undated = {str(duty.title) for duty in all_duties(timezone.localdate()) if not duty.due}
    assert {INSTALLATION_PLAN, "Start the next measurement cycle"} <= undated
    assert [todo for user in users for todo in todos_for(user) if todo.is_late] == []

    dso = make_user("dso")
    case = open_case(dso, "installation-plan")
    save_draft(dso, case, attach=[NewFile("plan.pdf", b"plan")])
    assert not act(dso, case, "submit").is_late


def test_a_deadline_on_the_start_date_counts_and_the_regulator_hears_of_each_change(new_site):
    admin, ero = make_user("admin"), make_user("ero")
    due = date(2022, 9, 24)
    operations.set_start_date(admin, due)
    assert INSTALLATION_PLAN in overdue()
    operations.set_start_date(admin, due + timedelta(days=1))
    assert INSTALLATION_PLAN not in overdue()
    operations.set_start_date(admin, due + timedelta(days=1))
    assert Notification.objects.filter(user=ero).count() == 2


def test_an_upgraded_site_keeps_its_duties(db, settings):
    make_user("dso")
    import_module("portal.accounts.migrations.0004_start_date").keep_every_duty(apps, None)
    settings.DUTIES_BEGIN_AT_INSTALLATION = True
    defaults.install()
    assert duties_begin() is None
    assert INSTALLATION_PLAN in overdue()


def test_the_guide_of_the_dso_hands_over_to_the_cycle(new_site, client_as):
    dso = client_as("dso")
    assert next_step(dso) == [("Upload the register", "/register/upload/")]
    cycle, _register = planned_cycle(date(2025, 1, 1))
    assert next_step(dso) == [("Go to the cycle", cycle.get_absolute_url())]


@pytest.mark.parametrize("role", Role.values)
def test_each_role_has_a_guide_whose_pages_it_may_open(new_site, client_as, role):
    client = client_as(role)
    steps = guide_for(client.user).steps
    assert steps
    assert {step.url: client.get(step.url).status_code for step in steps} == {step.url: 200 for step in steps}
