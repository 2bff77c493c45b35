"""Whose values they are: meters are never joined, lost or taken for a channel without a question."""

from itertools import accumulate

import pytest

from clp.metering.calc.spans import Channel
from tests.reader.support import WINTER, asked, at_times, begins, quarters, read, truth

ANSWERS = ["headers", "headers-with-channels", "none"]


def owners(found, channel=Channel.ACTIVE_IMPORT):
    return [(row[0], row[3]) for row in found.rows(channel)]


@pytest.mark.parametrize("names", [("17", "59"), ("4711", "4712"), ("Alpha", "Beta")])
def test_an_unknown_column_that_changes_for_good_far_down(names):
    rows = truth(WINTER, 2, meter=names[0]) + truth(WINTER.replace(day=15), 1, meter=names[1])
    lines = ["time,Anschluss,kWh", *(f"{begins(r):%F %R},{r[0]},{r[3]}" for r in rows)]
    assert asked(lines) == ("meter_column", ["Anschluss", "none"])
    assert read(lines, meter_column="Anschluss").rows() == rows
    assert read(lines, meter_column="none").rows() == [("m", *row[1:]) for row in rows]


def test_an_unknown_column_that_tells_rows_of_one_time_apart():
    lines = at_times("time,Anschluss,kWh", "10:00 1 5; 10:00 2 6; 10:15 1 7; 10:15 2 8")
    assert asked(lines)[0] == "meter_column"
    assert owners(read(lines, meter_column="Anschluss")) == [("1", 5), ("1", 7), ("2", 6), ("2", 8)]


@pytest.mark.parametrize("cells", ["7 7 7 7 7 7", "1 1 1 0 0 0", "2 2 3 3 2 2", "1 2 3 4 5 6"])
def test_constants_flags_tariffs_and_counters_raise_no_question(cells):
    assert read(quarters("time,Zzz,kWh", [f"{cell},0.5" for cell in cells.split()])).kwh == [0.5] * 6


def test_a_name_is_not_taken_for_a_meters_values():
    lines = quarters("time,Anschluss,Notkun", [f"4711,{kwh}" for kwh in (0.5, 1, 2, 1)])
    assert asked(lines, unit="kWh") == ("meter_column", ["Anschluss", "headers"])
    assert owners(read(lines, unit="kWh", meter_column="Anschluss"))[:2] == [("4711", 0.5), ("4711", 1)]


@pytest.mark.parametrize("others", [["Shop 2"], ["School", "Shop 2"]])
@pytest.mark.parametrize(
    "name", ["Kosova Export", "Agro Import", "Water Works", "Index Trade", "EXPORT-01", "Export"]
)
@pytest.mark.parametrize("unit", ["", " (kWh)"])
def test_a_name_with_a_word_of_ours(others, name, unit):
    names = [name, *others]
    lines = quarters("time," + ",".join(own + unit for own in names), [",".join("123"[: len(names)])] * 2)
    assert asked(lines, unit="kWh") == ("meter_column", ANSWERS)
    found = read(lines, unit="kWh", meter_column="headers")
    assert dict(owners(found)) == dict(zip(names, (1, 2, 3), strict=False))


def test_the_word_may_be_a_channel_after_all():
    found = read(
        quarters("time,Shop 2 kWh,Roof export kWh", ["1,3", "2,4"]), meter_column="headers-with-channels"
    )
    assert owners(found) == [("Shop 2", 1), ("Shop 2", 2)]
    assert owners(found, Channel.ACTIVE_EXPORT) == [("Roof", 3), ("Roof", 4)]


def test_channels_that_show_themselves_raise_no_question():
    for header in ("M1 import,M1 export,M2 import", "M1,M1 export,M2", "M1 A+,M1 A-,M2 A+"):
        found = read(quarters(f"time,{header}", ["1,5,2"] * 2), unit="kWh")
        assert (dict(owners(found)), dict(owners(found, Channel.ACTIVE_EXPORT))) == (
            {"M1": 1, "M2": 2},
            {"M1": 5},
        )


def test_names_keep_words_that_change_nothing():
    lines = quarters("time,Power Plant (kWh),School (kWh),Shop (kWh),Outdoor temperature", ["1,2,3,4"] * 2)
    assert dict(owners(read(lines))) == {"Power Plant": 1, "School": 2, "Shop": 3}


def register(steps):
    return quarters("time,1.8.0 kWh", list(accumulate([500, *steps])))


@pytest.mark.parametrize("usual", [[0.25, 0.5], [0.25, 0.5, 0.125] * 20])
def test_a_swap_to_a_register_that_stands_a_little_higher(usual):
    found = read(register([*usual, 30, *usual]))
    assert (found.kwh, found.codes) == (usual * 2, ["register_step"])
    found = read(register([*usual, 4, *usual]))
    assert (found.kwh, found.codes) == ([*usual, 4, *usual], ["register_jump"])


@pytest.mark.parametrize(
    "steps", [[0.125, 0.125, 30, 30, 0.125], [20, 25, 45, 20], [0.015625, 0.015625, 0.75, 0.015625]]
)
def test_true_use_is_kept(steps):
    found = read(register(steps))
    assert (found.kwh, found.codes) == (steps, [])


def test_a_serial_number_shows_a_swap_however_small():
    header = "time,Metering point,Serial,1.8.0 kWh"
    found = read(at_times(header, "10:00 P 7 500; 10:15 P 7 501; 10:30 P 8 502; 10:45 P 8 504"))
    assert (found.brief, found.codes) == ([("09:00", 15, 1), ("09:30", 15, 2)], ["register_step"])
    found = read(at_times(header, "10:00 P 7 500; 10:15 P 7 501; 10:15 P 8 20; 10:30 P 8 22"))
    assert (found.brief, found.codes) == ([("09:00", 15, 1), ("09:15", 15, 2)], [])
    assert read(at_times(header, "10:00 P 7 500; 10:15 P  501; 10:30 P 7 503")).kwh == [1, 2]


@pytest.mark.parametrize("header", ["Zzz", "Contract no"])
def test_numbers_before_the_times_may_name_meters_even_if_they_are_0_and_1(header):
    lines = [f"{header},time,kWh", *(f"{n // 2},2025-01-13 1{n}:00,5" for n in range(4))]
    assert asked(lines) == ("meter_column", [header, "none"])
