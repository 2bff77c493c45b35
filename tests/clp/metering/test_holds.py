"""Implausible readings are held, whichever file brings them, until staff accept or correct them."""

from datetime import timedelta

import numpy as np
import pytest
from django.core.files.base import ContentFile
from django.test import Client

from clp.metering.models import Finding, Revision, Upload
from clp.metering.operations import edits, holds
from clp.metering.parameters import THRESHOLDS
from clp.metering.queries import findings_touching, held_within, hourly_kwh, latest_revision
from clp.metering.queries.board import open_findings
from clp.metering.safeguards import READINGS
from clp.register.models import Point
from portal.accounts.operations import make_token
from portal.parameters.models import ParameterValue
from portal.safeguards.sources import Scope
from tests.clp.metering.support import (
    FIRST_DAY,
    HOME,
    day_kwh,
    file_of,
    homes,
    hour,
    in_use,
    midnight,
    send,
    spells,
    with_hours,
)
from tests.clp.support import build, load_register, open_cycle, span, store_readings
from tests.support import make_user, ngarkesa, run_jobs

pytestmark = pytest.mark.django_db


def changes(since, first_day, end_day, point_ids=None):
    scope = Scope(FIRST_DAY + timedelta(days=first_day), FIRST_DAY + timedelta(days=end_day), point_ids)
    return [str(change) for change in READINGS.changes(since, scope)]


@pytest.mark.parametrize(
    ("kwh", "expected", "missing_hours"),
    [
        (HOME * 4, [], 0),
        (HOME * 4.1, [("A", "high-days", 0, 24)], 0),
        (HOME * 50, [("A", "high-days", 0, 24)], 0),
        (HOME * 51, [("A", "held", 0, 24)], 24),
        (with_hours({9: 100}), [("A", "spike", 9, 10)], 0),
        (with_hours({9: 99_999}), [("A", "held", 9, 10)], 1),
        (with_hours({3: 99_999, 20: 700}), [("A", "held", 3, 21)], 2),
        (with_hours({3: 99_999, 4: 700, 5: 700}), [("A", "held", 0, 24)], 24),
    ],
)
def test_a_day_against_a_reference_of_10_kwh(kwh, expected, missing_hours):
    point_id = homes("A")["A"]
    send(0, A=kwh)
    assert spells() == expected
    assert np.isnan(in_use(point_id, 0)).sum() == missing_hours


def test_a_tiny_customer_is_not_held_below_500_kwh_nor_flagged_below_30():
    homes("A", "B", annual_kwh=100)
    send(0, A=HOME * 2.9, B=HOME * 49)
    assert spells() == [("B", "high-days", 0, 24)]


def test_a_meter_that_has_outgrown_the_register_is_judged_by_its_own_days():
    point_id = homes("A")["A"]
    send(0, A=[HOME * 30] * 10)
    send(10, A=[HOME * 100, HOME * 130, HOME * 1600])
    # The first week gives it a history, and its reference is then 300 kWh.
    assert spells() == [("A", "held", 288, 312), ("A", "high-days", 0, 168), ("A", "high-days", 264, 288)]
    assert day_kwh(point_id, 10) == 1000


def test_one_small_day_in_wh_does_not_make_the_others_plausible():
    homes("A")
    send(0, A=[HOME * 40, *[HOME * 1000] * 9])
    assert spells() == [("A", "held", 24, 240), ("A", "high-days", 0, 24)]


@pytest.mark.parametrize("order", [range(12), range(11, -1, -1), [9, 2, 11, 0, 8, 10, 1, 7, 3, 6, 4, 5]])
def test_daily_files_in_any_order_give_the_verdicts_of_one_long_file(order):
    ids = homes("daily", "long")
    days = [*[HOME * 3] * 8, HOME * 60, HOME * 1000, HOME * 1000, with_hours({5: 9999})]
    send(0, long=days)
    for day in order:
        send(day, daily=days[day])
    # 600 kWh is over 50 times the register's day, but only 20 times the meter's own.
    expected = [("held", 216, 270), ("high-days", 192, 216)]
    assert spells() == [(meter, *spell) for meter in ("daily", "long") for spell in expected]
    np.testing.assert_array_equal(in_use(ids["daily"], 0, 12), in_use(ids["long"], 0, 12))


@pytest.mark.parametrize(("is_built", "code", "kwh"), [(False, "held", None), (True, "implausible", 600)])
def test_late_days_that_overturn_a_verdict_hold_nothing_that_a_result_used(is_built, code, kwh):
    point_id = homes("A")["A"]
    send(20, A=[HOME * 3, HOME * 60])
    if is_built:
        build(open_cycle())
    send(0, A=[HOME] * 20)
    assert spells() == [("A", code, 504, 528)]
    assert day_kwh(point_id, 21) == kwh


def test_a_day_that_comes_in_two_files_is_judged_whole():
    point_id = homes("A")["A"]
    is_morning = np.arange(24) < 17
    send(0, A=np.where(is_morning, HOME * 60, np.nan))
    send(0, A=np.where(is_morning, np.nan, HOME * 60))
    assert spells() == [("A", "held", 0, 24)]
    assert np.isnan(in_use(point_id, 0)).all()


def test_a_held_correction_hides_the_older_value_and_its_withdrawal_brings_that_back():
    point_id = homes("A")["A"]
    first = send(0, A=HOME)
    wrong = send(0, A=HOME * 1000)
    assert (day_kwh(point_id, 0), wrong.counts["held_days"]) == (None, 1)
    [concern] = held_within([point_id], midnight(0), midnight(1))
    assert (concern.kwh, findings_touching(None, midnight(0), midnight(1))) == (10_000, [])

    edits.withdraw(make_user("dso"), wrong.revision, "In Wh")
    assert (day_kwh(point_id, 0), spells()) == (10, [])
    assert day_kwh(point_id, 0, as_of=wrong.revision.pk) is None
    assert changes(first.revision.pk, 0, 1) == []


def test_a_held_hour_is_filled_like_any_short_gap(client_as):
    point_id = homes("A")["A"]
    send(0, A=with_hours({9: 99_999}))
    assert hourly_kwh([point_id], hour(0, 9), hour(0, 10))[0, 0] == pytest.approx((0.6 + 0.3) / 2)
    rows = client_as("ero").get(f"/readings/meters/{point_id}/?day={FIRST_DAY}&format=json").json()["rows"]
    assert (rows[9]["raw_kwh"], rows[9]["status"]) == (99_999, "held")


def test_accepting_is_for_those_values_only_and_can_be_taken_back(client_as):
    point_id = homes("A")["A"]
    dso = client_as("dso")
    held = send(0, A=HOME * 100).revision.pk
    ticked = {"finding": Finding.objects.get().pk, "note": "A new workshop"}
    assert "does not settle" in dso.post("/readings/findings/clear/", ticked, follow=True).text
    dso.post("/readings/findings/accept/", ticked)
    assert (day_kwh(point_id, 0), day_kwh(point_id, 0, as_of=held), spells()) == (1000, None, [])
    assert changes(held, 0, 1) == ["Held readings were accepted, from 2025-01-06 to 2025-01-06. Meters: 1."]
    assert dso.post("/readings/findings/accept/", ticked).status_code == 400

    second = send(0, A=HOME * 200)
    assert day_kwh(point_id, 0) is None
    edits.withdraw(dso.user, second.revision, "Sent by mistake")
    send(1, A=HOME * 110)
    assert (day_kwh(point_id, 0), day_kwh(point_id, 1), spells()) == (1000, 1100, [])

    edits.withdraw(dso.user, Revision.objects.get(kind="acceptance"), "There is no workshop")
    assert spells() == [("A", "held", 0, 48)]


def test_what_arrived_after_the_page_was_opened_is_not_accepted_unseen(client_as):
    point_id = homes("A")["A"]
    dso = client_as("dso")
    send(0, A=HOME * 100)
    seen_as_of = latest_revision()
    send(1, A=HOME * 1000)
    dso.post("/readings/findings/accept/", {"whole_list": "on", "note": "True", "seen_as_of": seen_as_of})
    assert day_kwh(point_id, 1) is None


def test_typed_readings_are_judged_and_a_correction_ends_the_hold():
    point_id = homes("A")["A"]
    point = Point.objects.get(pk=point_id)
    send(0, A=[HOME * 1000, HOME])
    edits.edit(make_user("dso"), point, midnight(0), midnight(1), "In Wh", factor=0.001)
    edits.edit(make_user("dso"), point, hour(1, 3), hour(1, 4), "A slip", kwh=[1250])
    assert (day_kwh(point_id, 0), spells()) == (10, [("A", "held", 27, 28)])


def test_stored_readings_are_offered_and_held_only_when_staff_say_so(client_as):
    point_id = homes("A")["A"]
    dso = client_as("dso")
    earlier = store_readings({point_id: span(midnight(0), np.ravel([HOME, HOME * 1000, HOME]))})
    Upload.objects.update(counts={"new": 72})
    assert "before the upgrade" in dso.get("/desk/").text
    send(2, A=HOME * 1.1)
    dso.post("/readings/findings/check/")
    run_jobs()
    assert (spells(), day_kwh(point_id, 1)) == ([("A", "implausible", 24, 48)], 10_000)
    assert "before the upgrade" not in dso.get("/desk/").text
    assert changes(earlier.pk, 1, 2) == []

    dso.post("/readings/findings/hold/", {"finding": open_findings().get().pk, "note": "In Wh"})
    assert (spells(), day_kwh(point_id, 1)) == ([("A", "held", 24, 48)], None)
    assert changes(earlier.pk, 1, 2) == ["Readings were held, from 2025-01-07 to 2025-01-07. Meters: 1."]
    assert day_kwh(point_id, 1, as_of=earlier.pk) == 10_000


def test_the_check_releases_a_day_once_the_register_explains_it():
    point_id = homes("A")["A"]
    send(0, A=HOME * 100)
    load_register("meter,tariff_group,annual_kwh\nA,3,365000\n")
    holds.start_check(make_user("dso"))
    run_jobs()
    assert (spells(), day_kwh(point_id, 0)) == ([], 1000)


def test_a_threshold_holds_from_its_date():
    homes("A")
    changed = {"key": THRESHOLDS["held_kwh"].key, "value": 5000, "user": make_user("ero")}
    ParameterValue.objects.create(valid_from=FIRST_DAY + timedelta(days=1), **changed)
    send(0, A=[HOME * 100, HOME * 100])
    assert spells() == [("A", "held", 0, 24), ("A", "high-days", 24, 48)]


def test_a_result_is_stale_only_for_what_really_changed_within_it():
    ids = homes("A", "B")
    send(0, A=[HOME] * 5, B=[*[HOME] * 4, with_hours({23: np.nan})])
    made = latest_revision()
    send(0, A=[HOME] * 5)
    send(5, A=HOME)
    assert changes(made, 0, 5) == []

    send(0, A=[HOME, with_hours({12: 2}), HOME, HOME, HOME], B=[HOME] * 3)
    assert changes(made, 0, 5) == [
        "Readings were added or corrected, from 2025-01-07 to 2025-01-07. Meters: 1."
    ]
    assert changes(made, 0, 1) == changes(made, 2, 5) == changes(made, 0, 5, [ids["B"]]) == []

    # The next day's first hour lets the last hour of B be filled.
    send(5, B=HOME)
    assert len(changes(made, 4, 5, [ids["B"]])) == 1

    # So it does where that hour is held.
    send(6, A=with_hours({23: 99_999}))
    made = latest_revision()
    send(7, A=HOME, B=HOME)
    assert changes(made, 6, 7) == [
        "Readings were added or corrected, from 2025-01-12 to 2025-01-12. Meters: 1."
    ]


STREET = [f"H{number}" for number in range(8)]


def street(factor=1, shift_hours=0, days=1):
    """Households that differ in size, and a little from day to day."""
    random = np.random.default_rng(days)
    usual = {code: HOME * random.uniform(0.7, 1.4) * random.uniform(0.9, 1.1, (days, 24)) for code in STREET}
    return {code: np.roll(kwh, shift_hours) * factor for code, kwh in usual.items()}


@pytest.mark.parametrize(
    ("fault", "field", "words"),
    [
        ({"factor": 1000}, "unit", "times their usual energy"),
        ({"factor": 4.5}, "unit", "times their usual energy"),
        ({"factor": 0.001}, "unit", "of their usual energy"),
        ({"shift_hours": 1}, "file_zone", "later than usual, by about 1 h"),
        ({"shift_hours": -2}, "file_zone", "earlier than usual, by about 2 h"),
    ],
)
def test_an_upload_in_another_unit_or_on_another_clock_waits_with_one_question(fault, field, words):
    ids = homes(*STREET)
    send(0, **street(days=7))
    assert not send(7, **street()).is_doubted
    waiting = send(8, **street(**fault))
    assert (waiting.is_doubted, waiting.job.error_field, words in str(waiting.job.error)) == (
        True,
        field,
        True,
    )
    assert (day_kwh(ids["H0"], 8), spells()) == (None, [])


def test_a_few_meters_in_wh_are_held_without_a_question():
    homes(*STREET)
    assert not send(0, **street() | {"H0": HOME * 1000, "H1": HOME * 1000}).is_doubted
    assert spells() == [("H0", "held", 0, 24), ("H1", "held", 0, 24)]


def test_the_preview_of_a_waiting_upload_asks_its_question_once(client_as):
    homes(*STREET)
    waiting = send(0, **dict.fromkeys(STREET, HOME * 1000))
    page = client_as("dso").get(f"/readings/uploads/{waiting.pk}/preview/")
    assert page.text.count("Is the unit right?") == 1


def test_a_choice_between_two_columns_has_two_buttons_and_the_list_of_columns(client_as):
    homes("A")
    rows = [f"A,{hour(0, number).isoformat()},{kwh},230.1" for number, kwh in enumerate(HOME)]
    file = ContentFile("\n".join(["meter,start,Foo,Bar", *rows]).encode(), "unknown.csv")
    page = client_as("dso").post("/readings/uploads/new/", {"exports": file}, follow=True)
    [question] = page.context["questions"]
    assert [answer.value for answer in question["answers"]] == ["column Foo", "column Bar"]
    assert page.context["is_mapping"]


def test_one_meters_file_in_mwh_is_asked_about_and_its_holiday_is_not():
    point_id = homes("A")["A"]
    send(0, A=[HOME] * 7)
    in_mwh = send(7, A=HOME / 1000)
    assert "about 1/1000 of their usual energy" in str(in_mwh.job.error)
    assert day_kwh(point_id, 7) is None
    assert not send(7, A=HOME / 50).is_doubted


def test_a_program_answers_the_question_and_decides_on_the_findings():
    ids = homes(*STREET)
    api = Client(headers={"Authorization": f"Token {make_token(make_user('dso'), 1)}"})

    def deliver(day, **options):
        file = ContentFile(file_of(day, dict.fromkeys(STREET, HOME * 1000)).encode(), "amr.csv")
        upload = api.post("/api/v1/readings/uploads/", {"file": file, **options}).json()
        run_jobs()
        return f"/api/v1/readings/uploads/{upload['id']}/"

    assert (
        api.get(deliver(0)).json()["error"]
        == "Most meters show about 1000 times their usual energy. Is the unit right?"
    )
    deliver(0, unit="Wh")
    assert day_kwh(ids["H0"], 0) == 10

    url = deliver(1)
    assert api.get(url).json()["awaits_confirmation"]
    assert api.post(f"{url}confirm/").status_code == 202
    run_jobs()
    assert (api.get(url).json()["held_days"], api.post(f"{url}confirm/").status_code) == (8, 400)
    [finding] = api.get("/api/v1/readings/findings/?meter=H3&code=held").json()
    decision = {"action": "accept", "findings": [finding["id"]], "note": "Read on site"}
    assert api.post("/api/v1/readings/findings/decisions/", decision, "application/json").json() == {
        "settled": 1
    }
    assert (day_kwh(ids["H3"], 1), day_kwh(ids["H4"], 1)) == (10_000, None)


def test_the_profiles_command_holds_the_same_days(tmp_path):
    (tmp_path / "register.csv").write_text("meter,tariff_group,annual_kwh\nA,5,3650\n")
    (tmp_path / "a.csv").write_text(file_of(0, {"A": [HOME, HOME * 1000, with_hours({2: 99_999})]}))
    result = ngarkesa(
        *("profiles", tmp_path / "a.csv", "--register", tmp_path / "register.csv"),
        *("--year", 2025, "--out", tmp_path / "out"),
    )
    assert "A, 2025-01-07: Held: 10" in result.stderr
    assert "Days with readings held as implausible: 2;" in result.stderr
    typical = np.genfromtxt(tmp_path / "out/typical-days.csv", delimiter=",", names=True)
    assert np.nanmax(typical["kwh"]) == 1
