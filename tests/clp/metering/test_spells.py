"""Findings grow with their spell, say what they touch, and make a task only if that is something."""

from datetime import timedelta

import numpy as np
import pytest

from clp.metering.calc.error_codes import is_error_code
from clp.metering.models import Finding
from clp.metering.operations import edits
from clp.metering.queries import board
from clp.metering.queries.findings import tasks
from clp.metering.reader import Options, read_files
from clp.profiles.operations.cycles import Stratum, set_sample
from clp.settlement.models import Settings
from tests.clp.metering.support import FIRST_DAY, HOME, homes, in_use, send, spells, with_hours
from tests.clp.support import load_register, open_cycle
from tests.support import make_user

EMPTY = HOME * 0


def test_a_hundred_empty_homes_in_three_daily_files_are_a_hundred_findings_cleared_at_once(client_as):
    codes = list(homes(*(f"E{number}" for number in range(100))))
    dso = client_as("dso")
    for day in range(3):
        send(day, **dict.fromkeys(codes, EMPTY))
    assert spells() == [(code, "zero-days", 0, 72) for code in sorted(codes)]
    assert {(str(each.message), each.kwh) for each in Finding.objects.all()} == {
        ("Whole days at zero: 3.", 30)
    }
    assert "Findings on readings to clear" not in dso.get("/desk/").text

    dso.post("/readings/findings/clear/?code=zero-days", {"whole_list": "on", "note": "Abroad"})
    send(3, **dict.fromkeys(codes, EMPTY))
    assert (spells(), Finding.objects.count(), Finding.objects.first().kwh) == ([], 100, 40)


def test_a_spell_is_joined_by_a_late_day_and_cut_by_a_correction(db):
    homes("A")
    send(0, A=[EMPTY] * 4)
    send(5, A=[EMPTY] * 4)
    late = send(4, A=EMPTY)
    assert spells() == [("A", "zero-days", 0, 216)]
    send(1, A=HOME)
    edits.withdraw(make_user("dso"), late.revision, "Another meter's")
    assert spells() == [("A", "zero-days", 0, 24), ("A", "zero-days", 48, 96), ("A", "zero-days", 120, 216)]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@pytest.mark.parametrize(("first_hour", "end_hour"), [(9, 29), (19, 39), (14, 34)])
def test_a_meter_that_sticks_across_midnight_is_found_in_daily_files(db, order, first_hour, end_hour):
    homes("A")
    kwh = np.tile(HOME, 2)
    kwh[first_hour:end_hour] = 0.55
    for day in order:
        send(day, A=kwh.reshape(2, 24)[day])
    assert spells() == [("A", "stuck", first_hour, end_hour)]


def test_what_a_file_shows_grows_over_uploads_and_goes_with_the_last_of_them(db):
    point_id = homes("A")["A"]
    sent = [send(day, A=with_hours({5: 16_777.215})) for day in range(2)]
    assert (spells(), np.isnan(in_use(point_id, 0, 2)).sum()) == ([("A", "error_code", 5, 30)], 2)
    for upload in sent:
        assert spells()
        edits.withdraw(make_user("dso"), upload.revision, "Faulty export")
    assert spells() == []


def test_findings_are_sorted_by_what_they_touch_and_the_board_awaits_the_sample(client_as):
    ids = load_register(
        "meter,tariff_group,annual_kwh,interval_meter\n"
        "sampled,5,3650,no\nunfitted,5,3650,no\nother,5,3650,no\nsettled,5,3650,yes\nbrief,5,3650,yes\n"
    )
    cycle = open_cycle()
    [group] = set(cycle.frame.customers()["group"])
    set_sample(make_user("dso"), cycle, group, [Stratum("", 5, [ids["sampled"], ids["unfitted"]])], 90)
    assert set(board.board(cycle.first_day).meters["point_id"]) == set(ids.values()) - {ids["other"]}
    assert ids["unfitted"] not in set(board.board(cycle.first_day - timedelta(days=1)).meters["point_id"])

    send(0, sampled=HOME * 10, other=HOME * 1000, settled=HOME * 20, brief=EMPTY)
    assert [finding.point.code for finding in tasks()] == ["sampled"]
    Settings(pk=1, scheduled_from=FIRST_DAY).save()
    rows = client_as("ero").get("/readings/findings/").context["page"]
    assert [(each.point.code, each.kwh, [str(use.label) for use in each.uses]) for each in rows] == [
        ("settled", 190, ["Supplier loads"]),
        ("sampled", 90, ["Profiles of Cycle 2025-01-01"]),
        ("brief", 10, ["Supplier loads"]),
        ("other", 10_000, []),
    ]
    assert "Findings on readings to clear: 2" in client_as("dso").get("/desk/").text


@pytest.mark.parametrize(
    ("header", "values", "expected"),
    [
        ("Wh", [400, 16_777_215, 300, 500], [0.4, None, 0.3, 0.5]),
        ("kWh", [0.4, 4_294_967_295, 4_294_967.295, 0.5], [0.4, None, None, 0.5]),
        ("kW", [1.6, 16_777.215, 1.2, 2], [0.4, None, 0.3, 0.5]),
        ("MWh", [0.4, 16.777215, 0.3, 0.5], [400, None, 300, 500]),
        ("Register (kWh)", [900, 900.5, 901, 16_777_215, 16_777_215], [0.5, 0.5]),
    ],
)
def test_an_all_ones_error_code_is_missing_with_a_finding(tmp_path, header, values, expected):
    rows = [f"A,2025-01-06 {n // 4:02d}:{n % 4 * 15:02d},{value}" for n, value in enumerate(values)]
    (path := tmp_path / "a.csv").write_text("\n".join([f"meter,start,{header}", *rows]))
    with read_files([(path, path.name)], Options(cumulative="Register" in header)) as readings:
        [meter] = readings.meters()
        assert [finding.code for finding in readings.findings] == ["error_code"]
    [[span]] = meter.channels.values()
    assert [None if micro < 0 else micro / 1e6 for micro in span.micro_kwh] == expected


def test_a_value_near_an_error_code_and_a_register_that_passes_one_are_true():
    assert not is_error_code(np.array([16_777.214, 16_777.22, 16_777_216, 16.777215])).any()
    assert not is_error_code(np.array([16_777.1, 16_777.215, 16_777.3]), of_register=True).any()
