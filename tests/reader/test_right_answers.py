from datetime import datetime

import pytest

from clp.metering.calc.spans import Channel, Quality
from clp.metering.reader import BadRows, Question
from portal.errors import InputError
from tests.reader.support import AUTUMN, WINTER, at_times, plain_lines, quarters, read, truth, workbook


def autumn(cells, header="time,kWh", **options):
    return read(at_times(header, cells, "2025-10-26"), **options)


def spring(cells, **options):
    return read(at_times("time,kWh", cells, "2025-03-30"), **options)


def test_the_repeated_hour_is_told_apart_by_order():
    expected = [("23:00", 60, 5), ("00:00", 60, 2), ("01:00", 60, 3), ("02:00", 60, 1)]
    assert autumn("01:00 5; 02:00 2; 02:00 3; 03:00 1").brief == expected
    assert autumn("03:00 1; 02:00 3; 02:00 2; 01:00 5").brief == expected


def test_the_repeated_hour_given_once_is_the_first():
    found = autumn("01:30 5; 02:00 2; 02:30 3; 03:00 1")
    assert found.brief == [("23:30", 30, 5), ("00:00", 30, 2), ("00:30", 30, 3), ("02:00", 30, 1)]
    assert "given once" in found.notes
    assert autumn("02:00 5; 02:30 2; 03:00 3; 03:30 1", "end,kWh").brief == found.brief


def test_a_gap_in_the_first_run_of_the_repeated_hour():
    found = autumn("01:45 9; 02:00 1; 02:30 2; 02:45 3; 02:00 4; 02:15 5; 03:00 6")
    assert [start for start, _, _ in found.brief] == [
        "23:45",
        "00:00",
        "00:30",
        "00:45",
        "01:00",
        "01:15",
        "02:00",
    ]


def test_a_day_with_the_repeated_hour_given_twice_over():
    rows = truth(AUTUMN)
    assert read(plain_lines(rows + rows)).rows() == rows
    assert read(plain_lines([row for row in rows for _ in range(2)])).rows() == rows


@pytest.mark.parametrize("filler", ["", "0", "5", "7"])
def test_filler_in_the_skipped_hour_is_dropped(filler):
    found = spring(f"00:00 6; 01:00 5; 02:00 {filler}; 03:00 7")
    assert found.brief == [("23:00", 60, 6), ("00:00", 60, 5), ("01:00", 60, 7)]
    assert "left out" in found.notes


def test_a_value_in_the_skipped_hour_asks_for_the_zone():
    with pytest.raises(Question, match="Row 3") as asked:
        spring("01:00 5; 02:00 1; 03:00 7")
    assert (asked.value.option, asked.value.choices) == ("file_zone", ["UTC", "+01:00"])
    assert spring("01:00 5; 02:00 1; 03:00 7", file_zone="+01:00").brief[1] == ("01:00", 60, 1)


def test_excels_rounding():
    moments = [datetime(2025, 1, 13, 9, 45), datetime(2025, 1, 13, 9, 59, 59, 999000)]
    rows = [["time", "kWh"], [moments[0], 1], [moments[1], 2]]
    expected = [("08:45", 15, 1), ("09:00", 15, 2)]
    assert read(workbook(a=rows)).brief == read([f"{a},{b}" for a, b in rows]).brief == expected


@pytest.mark.parametrize(("before", "after"), [(60, 15), (15, 60), (30, 15), (60, 30)])
def test_a_meter_changes_its_interval(before, after):
    rows = truth(WINTER, 1, before) + truth(WINTER.replace(day=14), 1, after)
    del rows[5], rows[-5]
    found = read(plain_lines(rows))
    assert found.rows() == rows
    assert [span.minutes for span in found.meters["m"].channels[Channel.ACTIVE_IMPORT]] == [before, after]
    assert found.codes == ["interval_change"]


def test_a_change_of_interval_with_end_stamps():
    found = read(at_times("end,kW", "01:00 4; 02:00 8; 03:00 4; 03:15 8; 03:30 4"), file_zone="UTC")
    assert found.brief == [
        ("00:00", 60, 4),
        ("01:00", 60, 8),
        ("02:00", 60, 4),
        ("03:00", 15, 2),
        ("03:15", 15, 1),
    ]


def test_the_same_interval_twice():
    assert read(at_times("time,kWh", "10:00 1; 10:15 2; 10:00 1.0; 10:15 ")).kwh == [1, 2]
    with pytest.raises(InputError, match="rows 2 and 4"):
        read(at_times("time,kWh", "10:00 1; 10:15 2; 10:00 3"), skip_bad_rows=True)


def test_an_hour_beside_its_quarters_must_be_their_sum():
    lines = [
        "date,from,to,kWh",
        *(f"2025-01-13,10:{m:02},{10 + (m == 45)}:{(m + 15) % 60:02},1" for m in (0, 15, 30, 45)),
    ]
    assert read([*lines, "2025-01-13,10:00,11:00,4"]).kwh == [1] * 4
    with pytest.raises(InputError, match="rows 2 and 6"):
        read([*lines, "2025-01-13,10:00,11:00,5"])


def test_the_later_file_wins_but_its_blanks_erase_nothing():
    first = quarters("time,kWh", [1, 2, 3, 4, 5])
    found = read(first, quarters("time,kWh", [1, 9, ""]), meter="m")
    assert found.kwh == [1, 9, 3, 4, 5]
    assert "later file wins" in found.notes
    assert "later file wins" not in read(first, first, meter="m").notes
    assert read(first, quarters("time,kWh", [7, 8], 60), meter="m").brief == [
        ("09:00", 60, 7),
        ("10:00", 60, 8),
    ]


def test_blanks_are_missing_and_zero_is_a_reading():
    found = read(quarters("time,kWh", [1, "", "-", "NULL", "n/a", 0]))
    assert found.brief == [("09:00", 15, 1), ("10:15", 15, 0)]


def test_negative_import_is_missing_and_export_is_not_netted():
    found = read(quarters("time,Import kWh,Export kWh", ["1,5", "-2,0", "3,1"]))
    assert found.kwh == [1, 3]
    assert [row[3] for row in found.rows(Channel.ACTIVE_EXPORT)] == [5, 0, 1]
    (finding,) = found.readings.findings
    assert (finding.meter, finding.code, finding.end_minute - finding.start_minute) == ("m", "negative", 15)


@pytest.mark.parametrize(
    ("readings", "kwh", "code"),
    [
        ([99997, 99998, 99999.5, 0.5, 2], [1, 1.5, 1, 1.5], "register_rollover"),
        ([99997, 99998, 0, 99999.5, 99999.75], [1, 0.25], "register_step"),
        ([500, 501, 0, 503, 505], [1, 2], "register_step"),
        ([500, 501, 0, 0, 0, 506, 508], [1, 2], "register_step"),
        ([500, 501, 3, 5, 8], [1, 2, 3], "register_step"),
        ([500, 501, 503, 70000, 70003], [1, 2, 3], "register_step"),
        ([500, 501, 9999, 503, 505], [1, 2], "register_step"),
        ([500, 501, "", 506, 508], [1, 2], None),
    ],
    ids=["rollover", "zero by the top", "zero", "zeros", "swap down", "swap up", "spike", "gap"],
)
def test_registers_give_no_spike_and_no_negative(readings, kwh, code):
    found = read(quarters("time,1.8.0 (kWh)", readings))
    assert found.kwh == kwh
    assert found.brief[0][0] == "09:00"
    assert set(found.codes) == {code} - {None}


def test_a_register_runs_on_from_file_to_file():
    files = at_times("time,kWh", "10:00 10; 10:15 11"), at_times("time,kWh", "10:30 13; 10:45 16")
    assert read(*files, cumulative=True, meter="m").kwh == [1, 2, 3]


def test_spikes_and_stuck_values_are_kept():
    values = [0.25] * 20 + [900] + [0] * 20
    assert read(quarters("time,kWh", values)).kwh == values


def test_statuses():
    found = read(quarters("time,kWh,Status", ["1,OK", "2,Estimated", "0,Missing", "4,OK"]))
    (span,) = found.meters["m"].channels[Channel.ACTIVE_IMPORT]
    assert found.kwh == [1, 2, 4]
    assert span.quality.tolist() == [0, Quality.ESTIMATED, 0, 0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("m,2025-01-13 00:15,abc", "“abc” is not a number"),
        ("m,2025-01-13 00:15,0,673", "more cells"),
        ('m,2025-01-13 00:15,"0,673"', "decimal mark"),
        ("m,2025-02-30 00:15,1", "not a date"),
        ("m,yesterday,1", "not a date"),
        ("m,,1", "no time"),
        (",2025-01-13 00:15,1", "no meter"),
        ("m,1925-01-13 00:15,1", "outside the years"),
        ("m,2025-01-13 00:22,1", "does not fit"),
        ("m,2025-01-13 00:15,1e12", "above"),
        ("3.8E+17,2025-01-13 00:15,1", "rounded"),
    ],
)
@pytest.mark.parametrize("place", [1, 2])
def test_unreadable_rows_are_listed_and_may_be_skipped(line, cause, place):
    rows = truth(WINTER, 1)
    del rows[1]
    lines = plain_lines(rows)
    lines.insert(place, line)
    with pytest.raises(BadRows, match=f"m.csv, row {place + 1}: .*{cause}"):
        read(lines)
    found = read(lines, skip_bad_rows=True)
    assert found.rows() == rows
    assert (found.readings.bad_row_count, found.readings.first_row("m")) == (
        1,
        ("m.csv", found.readings.first_row("m")[1]),
    )


def test_totals_blank_rows_and_footers_are_no_readings():
    rows = truth(WINTER, 1)
    lines = plain_lines(rows)
    lines[50:50] = ["", ",,", lines[0], "m,Subtotal,17"]
    assert read([*lines, "Gjithsej,,140.2", "Printed by AMR"]).rows() == rows


def test_daily_values_are_not_taken_for_intervals():
    with pytest.raises(InputError, match="no times of day"):
        read(["date,kWh", "2025-01-13,5", "2025-01-14,7"])
    daily = [f"d,2025-01-{day} 00:00,{day % 3 + 20}" for day in range(13, 16)]
    with pytest.raises(BadRows, match="more than an hour apart"):
        read(plain_lines(truth(WINTER)) + daily)
