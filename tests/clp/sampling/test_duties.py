from datetime import date, timedelta

import pytest
from django.utils import timezone

from portal.casework.kinds import NewFile
from portal.casework.obligations import duties_for
from portal.casework.operations import act, open_case, save_draft
from portal.errors import InputError
from tests.clp.sampling.support import draw, planned_cycle, step
from tests.support import make_user


def duties(role, today):
    return {str(duty.title): (duty.due, duty.state_on(today)) for duty in duties_for(make_user(role), today)}


def test_a_cycle_sets_its_deadlines(db):
    cycle, _register = planned_cycle(date(2025, 7, 1))
    listed = duties("dso", date(2025, 5, 20))
    assert listed[f"File: Sample report for {cycle}"] == (date(2025, 6, 1), "due")
    assert listed[f"File: Cycle report for {cycle}"] == (date(2026, 8, 29), "open")
    assert listed["Start the next measurement cycle"] == (date(2027, 7, 1), "open")
    assert listed["File: Meter installation plan"] == (date(2022, 9, 24), "overdue")
    assert listed["File: Procedure for the database"] == (None, "open")

    draw(cycle)
    step("sample-report", cycle, "submit")
    today, review = timezone.localdate(), f"Review and decide: Sample report for {cycle}"
    assert duties("dso", today)[f"File: Sample report for {cycle}"][1] == "late"
    assert duties("ero", today)[review][1] == "open"
    step("sample-report", cycle, "approve")
    assert duties("ero", today)[review][1] == "done"


def test_approving_the_installation_plan_sets_a_term_that_stands_until_the_work_is_done(db):
    dso, ero, today = make_user("dso"), make_user("ero"), timezone.localdate()
    case = open_case(dso, "installation-plan")
    save_draft(dso, case, attach=[NewFile("plan.pdf", b"plan")])
    assert act(dso, case, "submit").is_late
    with pytest.raises(InputError, match="Set the term"):
        act(ero, case, "approve", reasons="Sound.")
    act(ero, case, "approve", reasons="Sound.", due=today + timedelta(days=400))
    work = "Install the interval meters: Meter installation plan"
    assert duties("dso", today)[work] == (today + timedelta(days=400), "open")
    act(dso, case, "complete")
    assert work not in duties("dso", today)
