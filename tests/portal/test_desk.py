"""The desk's panels and the search box. The figures are those of the tiny system in settlement's tests."""

from datetime import date, timedelta

import lxml.html
import pytest
from django.utils import timezone
from playwright.sync_api import expect

from clp.settlement.models import Agreement
from portal.accounts.models import Role
from portal.navigation import todos_for
from portal.workplace.panels import panels_for
from portal.workplace.pictures import Bar, Bars
from tests.casework.support import draft, submitted
from tests.clp.metering import support as metering
from tests.clp.sampling.support import draw, planned_cycle
from tests.clp.settlement.support import BILLS, LONG_DAY, OCTOBER, make_system, send, settle
from tests.support import make_user


def glance(client, name):
    return client.get(f"/desk/panels/{name}/").context["glance"]


def hits(client, words):
    kinds = client.get("/search/", {"words": words}).context["kinds"]
    return {str(kind.heading): [str(hit.title) for hit in kind.hits] for kind in kinds}


@pytest.mark.parametrize("role", Role.values)
def test_on_an_empty_site_each_panel_opens_for_its_roles_only(client_as, role):
    client = client_as(role)
    own_names = {panel.name for panel in panels_for(client.user)}
    for name in {panel.name for other in Role for panel in panels_for(make_user(other))}:
        assert client.get(f"/desk/panels/{name}/").status_code == (200 if name in own_names else 404)


def test_the_desk_does_not_repeat_the_menu(client_as):
    page = lxml.html.fromstring(client_as("dso").get("/desk/").text)
    in_sight = page.xpath("//nav[@id='menu']//*[self::summary or self::a[not(parent::details[not(@open)])]]")
    assert len(in_sight) <= 12
    assert len(page.xpath("//main//a")) < 20


def test_last_nights_readings_count_whole_days(client_as):
    metering.homes("A", "B", "C")
    yesterday = (timezone.localdate() - metering.FIRST_DAY).days - 1
    metering.send(yesterday - 2, C=metering.HOME)
    # 25 hours fill even the day on which the clock goes back.
    metering.send(yesterday, A=[*metering.HOME, 0.2], B=metering.HOME[:12])
    readings = glance(client_as("dso"), "readings")
    assert readings.figure == "33.3%"
    assert [share.size for share in readings.picture.shares] == [1, 1, 1]


def test_each_party_sees_its_own_loads_and_what_a_later_run_changed(db, client_as):
    make_system()
    dso, alpha, kostt = client_as("dso"), client_as("supplier", "alpha"), client_as("kostt")
    settle(LONG_DAY, release=False)
    run = glance(dso, "daily-run")
    # The day has 13 hours before noon. Three homes take 49 kWh each, and the plant 25 × 100.
    assert sum(bar.value for bar in run.picture.bars) == pytest.approx(2.647)
    assert [bar.label for bar in run.picture.bars[1:5]] == ["01:00", "02:00", "02:00", "03:00"]
    assert (run.mark.label, run.lines[0].mark.label) == ("No run for yesterday", "Waits for release")
    assert glance(alpha, "loads").picture is None

    settle(LONG_DAY)
    assert sum(bar.value for bar in glance(alpha, "loads").picture.bars) == pytest.approx(0.098)
    assert glance(kostt, "loads").figure == "2.6"
    assert not glance(alpha, "changes").figure

    # The bill is twice the estimate, so that day gains 49 kWh. The other days were never released.
    send("bills", BILLS + "H1,2025-10-01,2025-10-31,2978\n")
    settle(OCTOBER, whole_month=True)
    assert glance(alpha, "changes").figure == "+0.049"
    assert glance(client_as("supplier", "beta"), "changes").figure == "0.000"

    Agreement.objects.filter(organisation=alpha.user.organisation).update(ended_at=timezone.now())
    assert [glance(alpha, name).figure for name in ("loads", "changes")] == ["", ""]


def test_the_cycle_panel_follows_the_cycle_in_hand(client_as):
    dso = client_as("dso")
    cycle, _register = planned_cycle(timezone.localdate().replace(day=1))
    assert glance(dso, "cycle").caption == f"{cycle}, in month 1 of 12"
    draw(cycle)
    milestones = glance(dso, "cycle").picture.milestones
    assert [str(milestone.label) for milestone in milestones if milestone.is_done] == ["Sample"]
    assert [str(milestone.label) for milestone in milestones if milestone.is_current] == ["Sample report"]


def test_ero_sees_its_queue_and_who_is_late_but_no_draft(client_as):
    today = timezone.localdate()
    submitted(key="filed")
    draft(key="private", due=today - timedelta(days=3))
    ero = client_as("ero")
    queue = glance(ero, "queue")
    assert (queue.figure, [str(line.label) for line in queue.lines]) == ("1", ["Budget"])
    [late] = glance(ero, "late").lines
    assert (late.label, str(late.note)) == ("DSO", "File: Meter installation plan")
    assert str(late.mark.label) == f"{(today - date(2022, 9, 24)).days} days late"


def test_a_task_without_a_deadline_comes_between_the_near_and_the_far_ones(db):
    today = timezone.localdate()
    draft(key="far", due=today + timedelta(days=300))
    draft(key="near", due=today + timedelta(days=2))
    dues = [todo.due for todo in todos_for(make_user("dso"))]
    assert dues.index(today + timedelta(days=2)) < dues.index(None) < dues.index(today + timedelta(days=300))


def test_the_search_finds_only_what_the_user_may_open(db, client_as):
    make_system()
    settle(LONG_DAY)
    settle(OCTOBER, whole_month=True, release=False)
    filed = submitted(key="filed")
    private = draft(key="private")
    dso, ero, alpha = client_as("dso"), client_as("ero"), client_as("supplier", "alpha")

    assert hits(dso, "plant") == hits(ero, "PLANT") == {"Metering points": ["PLANT"]}
    assert hits(alpha, "PLANT") == hits(client_as("admin"), "PLANT") == {}
    assert hits(dso, "2025-10-26") == {"Runs": ["Daily run for 2025-10-26", "Monthly run for 2025-10"]}
    assert hits(alpha, "26/10/2025") == {"Runs": ["Daily run for 2025-10-26"]}
    assert hits(ero, filed.reference) == hits(dso, private.reference) == {"Cases": ["Budget"]}
    assert hits(ero, private.reference) == hits(alpha, filed.reference) == {}
    assert hits(dso, "completeness")["Pages"] == ["Completeness"]
    assert "Pages" not in hits(alpha, "completeness")

    Agreement.objects.filter(organisation=ero.user.organisation).update(ended_at=timezone.now())
    assert hits(ero, "PLANT") == {}


def test_the_search_needs_no_accents_and_keeps_text_as_text(client_as):
    dso = client_as("dso")
    assert "<b>%_" not in dso.get("/search/", {"words": "<b>%_"}).text
    dso.cookies["django_language"] = "sq"
    assert hits(dso, "masat mbrojtese")["Faqet"] == ["Masat mbrojtëse"]


def test_bars_stand_on_zero_and_a_missing_value_has_none():
    bars = Bars("Change", [Bar("a", 3), Bar("b", -1), Bar("c", None), Bar("d", 0)])
    assert [drawn.style for drawn in bars.drawn()] == [
        "bottom: 25.0%; height: 75.0%",
        "bottom: 0.0%; height: 25.0%",
        "",
        "bottom: 25.0%; height: 0.0%",
    ]


def test_the_panels_arrive_and_the_slash_key_searches(visit):
    page = visit(make_user("admin"))
    expect(page.get_by_text("person has an account")).to_be_visible()
    expect(page.locator(".is-loading")).to_have_count(0)
    page.keyboard.press("/")
    page.keyboard.type("admin@")
    page.keyboard.press("Enter")
    expect(page.locator("main").get_by_role("link", name="admin@test.example")).to_be_visible()
