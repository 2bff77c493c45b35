"""A cycle or a draw on which nothing rests can be changed or deleted."""

from datetime import date

import pytest
from django.db import DatabaseError, transaction

from clp.profiles import operations, queries
from clp.profiles.models import Cycle, Frame
from clp.sampling.models import Plan
from clp.sampling.operations import delete_plan
from portal.casework.queries import find_case
from portal.errors import InputError
from tests.clp.profiles.homes import register_rows, town
from tests.clp.sampling.support import draw, step
from tests.clp.support import build, load_register, open_cycle, publish
from tests.safeguards.support import opened
from tests.support import make_user

pytestmark = pytest.mark.django_db


def test_a_wrong_clock_is_put_right_until_the_profiles_have_gone_out(client_as):
    cycle, _homes = town(5)
    built = build(cycle)
    url, dso = f"/cycles/{cycle.pk}/edit/", client_as("dso")
    renaming, reclocking = opened(dso, url, name="First cycle"), opened(dso, url, zone="Europe/London")
    dso.post(url, reclocking)
    dso.post(url, renaming)
    cycle.refresh_from_db()
    assert (cycle.name, cycle.zone) == ("First cycle", "Europe/London")
    assert [str(reason) for reason in queries.stale_reasons(built)] == [
        "The cycle's months or clock have changed."
    ]

    assert "rests on these months" in dso.post(url, opened(dso, url, month="2")).text
    assert dso.post(url, opened(dso, url, zone="Mars/Olympus")).status_code == 200
    publish(build(cycle))
    assert "stays as it is" in dso.post(url, opened(dso, url, zone="UTC")).text
    assert "cannot be deleted" in dso.post(f"/cycles/{cycle.pk}/delete/").text


def test_other_months_make_a_draft_sample_report_stale():
    load_register(register_rows(100))
    cycle = open_cycle()
    draw(cycle)
    cycle.first_day = date(2025, 4, 1)
    operations.change_cycle(make_user("dso"), cycle)
    with pytest.raises(InputError, match="inputs have changed"):
        step("sample-report", cycle, "submit")


def test_draws_are_deleted_without_hiding_how_many_there_were_and_then_the_cycle(client_as):
    load_register(register_rows(100))
    cycle, dso = open_cycle(), client_as("dso")
    first, second = draw(cycle, seed=1), draw(cycle, seed=2)
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        second.picks.all().delete()
    dso.post(f"/sampling/plans/{second.pk}/delete/")
    assert find_case("sample-report", cycle.pk).data == {"plan": first.pk}
    third = draw(cycle, seed=3)
    assert third.number == 3

    assert "cannot be deleted" in dso.post(f"/cycles/{cycle.pk}/delete/").text
    case = find_case("sample-report", cycle.pk)
    for plan in (first, third):
        delete_plan(dso.user, plan)
    dso.post(f"/cycles/{cycle.pk}/delete/")
    assert [model.objects.count() for model in (Plan, Frame, Cycle)] == [0, 0, 0]
    for address in ("/", "/cycles/", "/sampling/", case.get_absolute_url()):
        assert dso.get(address).status_code == 200


def test_a_filed_draw_is_kept():
    load_register(register_rows(100))
    cycle = open_cycle()
    plan = draw(cycle)
    step("sample-report", cycle, "submit")
    step("sample-report", cycle, "return")
    with pytest.raises(InputError, match="filed with ERO"):
        delete_plan(make_user("dso"), plan)
    assert find_case("sample-report", cycle.pk).is_open
