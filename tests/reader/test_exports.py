"""Habits of metering systems and of the people who head their columns."""

from datetime import timedelta

import pytest

from clp.metering.calc.spans import Channel
from tests.reader.support import (
    AUTUMN,
    WINTER,
    at_times,
    begins,
    by_day,
    ends,
    plain_lines,
    quarters,
    read,
    truth,
)

ROWS = truth(AUTUMN)


def lines(*head, stamp="%Y-%m-%d %H:%M", rows=ROWS, side=begins):
    return [*head, *(f"{side(row):{stamp}};{row[3]}" for row in rows)]


@pytest.mark.parametrize(
    ("header", "kwh"),
    [
        ("Потрошња (кWh)", 2),
        ("Енергија [кВтч]", 2),
        ("Енергија (МWh)", 2000),
        ("Снага (кW)", 0.5),
        ("Usage (kilowatt-hours)", 2),
        ("Energjia (kilovat orë)", 2),
        ("Power (Watts)", 0.0005),
    ],
)
def test_units_in_cyrillic_and_in_words(header, kwh):
    assert read(quarters(f"time,{header}", [2, 2])).kwh == [kwh, kwh]


@pytest.mark.parametrize("title", ["Energy export", "Load profile export [kWh]", "Izvoz energije"])
def test_export_in_a_title_speaks_of_the_file(title):
    found = read(lines(title, "time;kWh"))
    assert found.rows() == ROWS
    assert "“Export” in its title" in found.notes


@pytest.mark.parametrize("title", ["Active energy export", "Exported energy", "Channel: energy export"])
def test_a_title_may_still_name_the_export_channel(title):
    found = read(lines(title, "time;kWh"))
    assert (found.rows(), found.rows(Channel.ACTIVE_EXPORT)) == ([], ROWS)


def test_remarks_above_the_table_give_clock_side_and_unit():
    assert read(lines("All times are UTC", "time;kWh", side=lambda row: row[1])).rows() == ROWS
    assert read(lines("Exported at time 2025-11-01 10:00 UTC", "time;kWh")).rows() == ROWS
    assert read(lines("Local time, not UTC", "time;kWh")).rows() == ROWS
    some = ROWS[4:20]
    assert (
        read(lines("Times refer to the end of the interval", "time;kWh", rows=some, side=ends)).rows() == some
    )
    assert read(lines("Type;Pas;Unite", "Courbe;15;kWh", "Horodate;Valeur")).rows() == ROWS


def test_a_meters_own_profile_is_headed_by_obis_codes_and_marks_the_season():
    cells = [f"{ends(r):%y-%m-%d %H:%M} ({'S' if ends(r).dst() else 'W'});00800000;{r[3]}" for r in ROWS]
    assert read(["0-0:1.0.0;0-0:96.10.1;1-1:1.29.0 [kWh]", *cells]).rows() == ROWS


@pytest.mark.parametrize("stamp", ["%y-%m-%d %H:%M", "%d.%m.%y %H:%M", "%d tetor %Y ora %H:%M"])
def test_short_years_at_either_end_and_a_word_before_the_time(stamp):
    assert read(lines("time;kWh", stamp=stamp)).rows() == ROWS


@pytest.mark.parametrize("header", ["Nr. serik", "Serijski broj", "ED broj", "Sensor", "dataid"])
def test_meters_that_follow_one_another_are_not_joined(header):
    found = read(quarters(f"time,{header},kWh", ["26,1", "26,1", "59,2", "59,2"]))
    assert [(row[0], row[3]) for row in found.rows()] == [("26", 1), ("26", 1), ("59", 2), ("59", 2)]


def test_tariffs_and_phases_are_not_meters():
    for header, cells in (
        ("Koha,Tarifa,kWh", ["A1,1", "A2,2"]),
        ("Koha,Tarifa 1 (kWh),Tarifa 2 (kWh)", ["1,0", "0,2"]),
        ("time,Phase A kWh,Phase B kWh", ["0.5,0.5", "1,1"]),
    ):
        assert [(row[0], row[3]) for row in read(quarters(header, cells)).rows()] == [("m", 1), ("m", 2)]


def test_end_stamps_show_even_without_the_second_reading():
    rows = ROWS[:1] + ROWS[2:]
    assert read(lines("time;kWh", rows=rows, side=ends)).rows() == rows


def test_gaps_at_a_quarter_past_are_no_half_hours():
    found = read(at_times("time,kW", "10:00 4; 10:15 4; 10:45 4; 11:15 4"))
    assert [row[1:] for row in found.brief] == [(15, 1)] * 4


def test_one_interval_from_midnight():
    found = read(["start,end,kWh", "2025-01-13 00:00,2025-01-13 00:15,1.5"])
    assert found.brief == [("23:00", 15, 1.5)]


def test_the_time_of_fetching_is_no_stamp_when_the_first_rows_are_all_midnights():
    rows = [(f"M{n:03}", *row[1:]) for row in truth(WINTER, 1, 60)[:3] for n in range(160)]
    fetched = begins(rows[0]) + timedelta(days=2)
    cells = [
        f"{row[0]};{begins(row):%d.%m.%Y %H:%M};{row[3]};{fetched + timedelta(minutes=i):%d.%m.%Y %H:%M}"
        for i, row in enumerate(rows)
    ]
    assert read(["meter;time;kWh;Read at", *cells]).rows() == sorted(rows)


def test_a_swap_at_the_last_of_three_register_readings_is_no_spike():
    found = read(quarters("time,1.8.0 kWh", [5000, 5001, 80000]))
    assert (found.kwh, found.codes) == ([1], ["register_step"])


def test_the_command_says_that_a_file_is_given_again():
    found = read(plain_lines(ROWS), plain_lines(ROWS))
    assert found.rows() == ROWS
    assert "nothing new" in found.notes


def test_hours_written_as_times_run_to_25_on_the_long_day():
    rows = truth(AUTUMN, minutes=60)
    cells = [
        f"{day:%Y/%m/%d};{hour:02}:00;{kwh}"
        for (_, day), values in by_day(rows).items()
        for hour, kwh in enumerate(values, 1)
    ]
    assert read(["fecha;hora;consumo_kWh", *cells]).rows() == rows


@pytest.mark.parametrize("footer", ["Printed by AMR", "```", ",,,"])
def test_a_footer_under_a_column_of_units_raises_no_question(footer):
    lines = ["meter,time,value,unit", *(f"{line},kWh" for line in plain_lines(ROWS)[1:]), footer]
    assert read(lines).rows() == ROWS
    assert read([*(line.split(",", 1)[1] for line in lines[:-1]), footer]).rows() == ROWS


def test_a_hard_space_in_a_name_and_a_nul_after_it():
    found = read(quarters("time,meter,kWh", ["Shop 2,1", "Shop\xa02,2", "Shop 2\0,3"]))
    assert (list(found.meters), found.kwh) == (["Shop 2"], [1, 2, 3])
