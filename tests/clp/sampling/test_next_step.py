"""The cycle's one button, followed through a cycle in which things go wrong."""

from datetime import date

import lxml.html
import pytest
from django.test import Client

from clp.profiles.models import Publication
from clp.profiles.operations import publish, refresh_frame
from clp.sampling import queries
from clp.sampling.operations import replace_meter
from clp.sampling.progress import CycleProgress, next_step
from portal.navigation import todos_for
from tests.clp.sampling.support import draw, load_system, measure, planned_cycle, sampled, step
from tests.clp.support import build, open_cycle
from tests.safeguards.support import require_second_person
from tests.support import make_user, run_jobs

pytestmark = pytest.mark.django_db


def page_of(client, url):
    response = client.get(url, follow=True)
    assert response.status_code == 200
    return lxml.html.fromstring(response.text).xpath("//main")[0]


def press_next(client, cycle):
    """The label of the page's one button, after checking that what it leads to accepts the user."""
    buttons = page_of(client, cycle.get_absolute_url()).xpath(".//*[contains(@class, 'btn-primary')]")
    if not buttons:
        return None
    (button,) = buttons
    if button.tag == "a":
        assert page_of(client, button.get("href")).xpath(".//*[contains(@class, 'btn-primary')]")
    else:
        job_url = client.post(button.getparent().get("action"))["Location"]
        run_jobs()
        assert client.get(job_url).status_code == 302
    return button.text_content().strip()


def test_the_button_leads_from_the_plan_to_the_publication(client_as):
    cycle, register = planned_cycle()
    dso = client_as("dso")
    ero = client_as("ero")
    assert press_next(dso, cycle) == "Plan the sample"
    draw(cycle)
    assert press_next(ero, cycle) is None
    refresh_frame(dso.user, cycle)
    assert press_next(dso, cycle) == "Draw the sample again"
    plan = draw(cycle)
    assert press_next(dso, cycle) == "Submit the sample report"
    step("sample-report", cycle, "submit")
    assert press_next(ero, cycle) == "Review the sample report"
    step("sample-report", cycle, "approve")
    assert press_next(dso, cycle) == "Upload meter files"

    measure(cycle, register, sampled(plan))
    assert press_next(dso, cycle) == "Build the profiles"
    assert press_next(dso, cycle) == "Publish the interval-metered profiles"
    publish(dso.user, cycle.builds.first(), date(2026, 1, 1))
    for url in ("/cycles/", "/sampling/", cycle.get_absolute_url(), f"/sampling/cycles/{cycle.pk}/"):
        states = " ".join(state.text_content() for state in page_of(dso, url).find_class("status"))
        assert "Partly published" in states
        assert "Published" not in states

    assert press_next(dso, cycle) == "Upload system load"
    load_system(cycle, register)
    assert press_next(dso, cycle) == "Prepare the cycle report"
    replace_meter(dso.user, queries.picks_of(plan, role="sample")[0], "failed")
    assert press_next(dso, cycle) == "Build the profiles again"
    assert press_next(dso, cycle) == "Prepare the cycle report"
    assert press_next(dso, cycle) == "Submit the cycle report"
    step("cycle-report", cycle, "submit")
    assert press_next(dso, cycle) is None
    step("cycle-report", cycle, "approve")
    assert press_next(dso, cycle) == "Publish the profiles"

    latest = cycle.builds.first()
    table = page_of(dso, latest.get_absolute_url()).xpath(".//table[contains(., 'Against version 1')]")[0]
    rows = [[cell.text_content().strip() for cell in row] for row in table.xpath("tbody/tr")]
    # Of the register's many groups only these three have a profile, and 35 kV is as it was published.
    assert [row[3] for row in rows] == ["New", "New", "0.0%"]

    publish(dso.user, latest, date(2026, 1, 1))
    assert press_next(dso, cycle) is None
    assert not [todo for todo in todos_for(dso.user) if todo.detail == cycle.name]


def test_a_clerk_without_a_colleague_is_not_led_to_a_publication_that_nobody_can_confirm(client_as):
    cycle, register = planned_cycle()
    measure(cycle, register, [])
    built = build(cycle)
    require_second_person()
    clerk = client_as("dso")
    assert press_next(clerk, cycle) is None

    colleague = Client()
    colleague.force_login(make_user("dso", email="second@test.example"))
    assert press_next(clerk, cycle) == "Publish the profiles"
    clerk.post(f"/cycles/builds/{built.pk}/publish/", {"in_force_from": "2026-01-01"})
    assert not Publication.objects.exists()
    assert press_next(clerk, cycle) is None
    assert press_next(colleague, cycle) == "Check and confirm the publication"


def test_a_cycle_is_not_built_before_it_has_run():
    planned_cycle()
    cycle = open_cycle(date(2027, 1, 1))
    draw(cycle)
    step("sample-report", cycle, "submit")

    def label_on(day):
        return str(next_step(CycleProgress(cycle, make_user("dso"), day)).label)

    assert label_on(date(2026, 12, 31)) == "List the meters to fit"
    assert label_on(date(2027, 1, 1)) == "Upload meter files"
