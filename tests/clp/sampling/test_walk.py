"""A whole cycle in a browser, by one user of the DSO and one of ERO."""

import threading

from django.db import connection
from playwright.sync_api import expect

from clp.profiles.models import Publication
from clp.sampling import queries
from portal.casework.operations import act
from portal.casework.queries import find_case
from portal.errors import InputError
from portal.notifications.models import Notification
from tests.clp.sampling.support import draw, load_system, measure, planned_cycle, sampled, step
from tests.support import make_user


def press(page, name):
    main = page.locator("main")
    main.get_by_role("button", name=name, exact=True).or_(
        main.get_by_role("link", name=name, exact=True)
    ).first.click()


def submit(page):
    press(page, "Submit")
    page.get_by_role("button", name="Submit").click()
    page.wait_for_url("**/receipt/")


def decide(page, name, reasons):
    press(page, name)
    page.get_by_label("Reasons").fill(reasons)
    page.get_by_role("button", name=name).click()
    expect(page.locator(".ruling")).to_contain_text(reasons)


def from_desk(page, task):
    page.goto("/desk/")
    page.locator("main").get_by_role("link", name=task).click()


def test_a_cycle_from_its_plan_to_its_publication(visit, worker, screenshot):
    cycle, register = planned_cycle()
    dso, ero = visit(make_user("dso")), visit(make_user("ero"))
    dso.goto("/cycles/")
    press(dso, cycle.name)
    press(dso, "Plan the sample")
    dso.locator("[data-all='20/90']").click()
    chosen = dso.locator("#chosen-meters").inner_text()
    press(dso, "Draw the sample")
    press(dso, "Go to the sample report")
    assert str(cycle.plans.get().meters) == chosen
    submit(dso)

    from_desk(ero, "Review and decide: Sample report")
    press(ero, "Repeat the draw")
    expect(ero.locator("main")).to_contain_text("gave the same sample")
    decide(ero, "Return for correction", "Households need 15 per cent.")

    from_desk(dso, "Correct and submit again")
    press(dso, "Change the plan")
    dso.get_by_label("kWh, ±15% at 90%").check()
    press(dso, "Draw the sample")
    press(dso, "Go to the sample report")
    submit(dso)

    from_desk(ero, "Review and decide: Sample report")
    expect(ero.locator(".changes")).to_contain_text("±15% at 90%")
    screenshot(ero, "sample-report-resubmitted")
    decide(ero, "Approve", "The precision is now enough.")

    plan = queries.plan_in_force(cycle)
    dso.goto(plan.get_absolute_url())
    press(dso, "Meters")
    press(dso, "Replace")
    dso.get_by_label("The customer refused").check()
    screenshot(dso, "replace")
    press(dso, "Replace")
    expect(dso.locator("main")).to_contain_text("ERO has been told")

    measure(cycle, register, sampled(plan))
    load_system(cycle, register)
    dso.goto(cycle.get_absolute_url())
    press(dso, "Build the profiles")
    dso.wait_for_url("**/builds/*/")
    dso.goto(cycle.get_absolute_url())
    press(dso, "Prepare the cycle report")
    dso.wait_for_url("**/cases/*/")
    screenshot(dso, "cycle-report-draft")
    submit(dso)

    from_desk(ero, "Review and decide: Cycle report")
    decide(ero, "Approve", "All five parts are in order.")

    dso.goto(f"/sampling/cycles/{cycle.pk}/")
    press(dso, "Publish the profiles")
    dso.get_by_role("button", name="Publish").click()
    dso.wait_for_url("**/versions/1/")
    published = {entry.profile.code: entry.profile for entry in Publication.objects.get().entries.all()}
    assert set(published) == {"household-1", "offices", "35kv-1"}
    assert published["household-1"].is_stratified
    assert published["household-1"].customers == plan.groups[0].meters
    # Three submissions and a replacement; three decisions.
    told = Notification.objects.filter(url__regex="^/(cases|sampling)/")
    assert [told.filter(user__role=role).count() for role in ("ero", "dso")] == [4, 3]


def test_two_reviewers_deciding_at_once_yield_one_decision(transactional_db):
    cycle, _register = planned_cycle()
    plan = draw(cycle)
    step("sample-report", cycle, "submit")
    together, refused = threading.Barrier(2), []

    def review(user, name):
        case = find_case("sample-report", cycle.pk)
        together.wait()
        try:
            act(user, case, name, reasons="Mine.")
        except InputError:
            refused.append(name)
        finally:
            connection.close()

    threads = [
        threading.Thread(target=review, args=(make_user("ero", email=f"{name}@test.example"), name))
        for name in ("approve", "return")
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    (decision,) = find_case("sample-report", cycle.pk).entries.filter(is_decision=True)
    assert {decision.action, *refused} == {"approve", "return"}
    assert plan.adoptions.count() == (len(plan.groups) if decision.action == "approve" else 0)
