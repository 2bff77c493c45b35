"""What the numbers settle without a question, and what is asked because nothing settles it."""

import io
import random
import zipfile
from datetime import date, timedelta
from itertools import accumulate

import pytest
from django.core.management import CommandError

from clp.metering.calc.spans import Channel, Quality
from clp.metering.reader import BadRows
from portal.errors import InputError
from tests.reader.support import (
    AUTUMN,
    SPRING,
    WINTER,
    asked,
    begins,
    by_day,
    ends,
    plain_lines,
    quarters,
    read,
    truth,
    workbook,
)
from tests.reader.test_real_files import run
from tests.support import ngarkesa

ROWS = truth(WINTER, 2, 60)
# Part of a day, which cannot show by its hours which end the stamps name.
SOME = truth(WINTER)[37:80]


def table(header, *columns, rows=ROWS, side=begins):
    cells = zip((f"{side(row):%d.%m.%Y %H:%M}" for row in rows), *columns, strict=True)
    return [header, *(";".join(map(str, own)) for own in cells)]


def kwh(rows=ROWS):
    return [row[3] for row in rows]


def running(values, first=7000):
    return [round(total, 3) for total in accumulate(values, initial=first)]


def estimated_count(found):
    spans = found.meters["m"].channels[Channel.ACTIVE_IMPORT]
    return sum(int((span.quality == Quality.ESTIMATED).sum()) for span in spans if span.quality is not None)


@pytest.mark.parametrize("header", ["Koha;Zib;Vom (kWh)", "Time;Usage (kWh);Total (kWh)", "Time;kWh;1.8.0"])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_a_register_beside_the_use_shows_which_end_the_stamps_name(header, order):
    register = running(kwh(SOME))
    for side, own in ((ends, register[1:]), (begins, register[:-1])):
        first, *lines = table(header, kwh(SOME), own, rows=SOME, side=side)
        assert read([first, *lines[::order]], assume_nothing="Zib" not in header).rows() == SOME


def test_a_register_in_another_unit_with_several_meters_in_turn():
    rows = {meter: truth(WINTER, meter=meter)[37:60] for meter in ("N1", "N2")}
    lines = [
        (row[1], f"{meter};{ends(row):%F %R};{total};{round(row[3] * 1000)}")
        for meter, own in rows.items()
        for row, total in zip(own, running(kwh(own))[1:], strict=True)
    ]
    found = read(["Meter;Time;Import (kWh);Import (Wh)", *(line for _, line in sorted(lines))])
    assert found.rows() == rows["N1"] + rows["N2"]


def test_a_header_that_the_register_contradicts_is_asked_about():
    lines = table("Start;kWh;Register", kwh(SOME), running(kwh(SOME))[1:], rows=SOME)
    assert asked(lines)[0] == "stamps"
    assert read(lines, stamps="start").rows() == SOME


@pytest.mark.parametrize("clock", ["0-0:1.0.0", "Clock 0.0.1.0.0.255", "Ora (0-0:1.0.0*255)"])
def test_a_meters_own_clock_stamps_the_end(clock):
    assert read(table(f"{clock};1-0:1.29.0 (kWh)", kwh(SOME), rows=SOME, side=ends)).rows() == SOME


def in_turns(rows=ROWS):
    return [[row[3] * ((7 <= begins(row).hour < 22) == is_day) for row in rows] for is_day in (True, False)]


@pytest.mark.parametrize("header", ["Data;A1 (kWh);A2 (kWh)", "Data;Energjia A1 kWh;Energjia A2 kWh"])
def test_kosovos_day_and_night_registers_add_up(header):
    assert read(table(header, *in_turns())).rows() == ROWS
    registers = [running(own)[1:] for own in in_turns()]
    lines = table(header, *registers, side=ends)
    assert asked(lines)[0] == "cumulative"
    assert read(lines, cumulative=True).rows() == ROWS[1:]


def test_the_same_registers_in_rows():
    day, night = (
        table("Data;Regjistri;kWh", [code] * 48, own)
        for code, own in zip(("A1", "A2"), in_turns(), strict=True)
    )
    assert read(day + night[1:]).rows() == ROWS


def test_columns_that_take_turns_may_be_tariffs_or_directions():
    lines = table("Time;E1 (kWh);E2 (kWh)", *in_turns())
    assert asked(lines)[0] == "map"
    assert read(lines, map=["2,3=import"]).rows() == ROWS
    assert read(lines, map=["2=import", "3=export"]).kwh == in_turns()[0]


def test_a_third_tariff_under_an_unknown_word_is_not_taken_for_the_whole():
    lines = table("Time;Day kWh;Night kWh;Shoulder kWh", *in_turns(), [0.125] * 48)
    assert asked(lines)[0] == "map"


def test_figures_beside_a_named_import_are_left_out_only_on_the_command_line():
    lines = table("Start;Import (kWh);Zib", kwh(), kwh(truth(WINTER, 2, 60, seed=1)))
    assert "“Zib” is not understood" in read(lines).notes
    assert asked(lines, assume_nothing=True)[0] == "map"
    assert read(lines, assume_nothing=True, map=["Zib=ignore"]).rows() == ROWS


def test_a_column_that_is_empty_for_weeks_is_asked_about_when_it_fills():
    rows = truth(WINTER, 20, 60)
    late = ["" if n < 400 else row[3] for n, row in enumerate(rows)]
    lines = table("Start;kWh;Zib", [row[3] if n < 400 else "" for n, row in enumerate(rows)], late, rows=rows)
    assert asked(lines)[0] == "map"
    found = read(lines, map=["Zib=estimate"])
    assert (found.rows(), estimated_count(found)) == (rows, 80)


def test_estimates_or_marks_under_a_header_that_could_mean_either():
    rows = truth(WINTER, 3)
    measured = ["" if n >= 280 else row[3] for n, row in enumerate(rows)]
    for own, late in ((measured, kwh(rows)[280:]), (kwh(rows), ["yes"] * 8)):
        found = read(table("Start;kWh;Estimated", own, [""] * 280 + late, rows=rows))
        assert (found.rows(), estimated_count(found)) == (rows, 8)


def test_codes_that_take_turns_are_neither_meters_nor_other_channels():
    assert "Zib=ignore" in asked(table("Start;kWh;Zib", kwh(), [f"P{n // 8 % 3}" for n in range(48)]))[1]
    lines = table(
        "Start;kWh;Load type", kwh(), ["Maximum load" if n % 24 > 6 else "Light load" for n in range(48)]
    )
    assert asked(lines)[0] == "code"
    assert read(lines, code=["Maximum load=import", "Light load=import"]).rows() == ROWS


def test_columns_that_only_restate_or_follow_the_calendar_raise_no_question():
    rows = truth(WINTER, 9, 60)
    tariff = ["Zib" if 7 <= begins(row).hour < 22 else "Vom" for row in rows]
    weekday = ["Gax" + "aeiouyz"[begins(row).weekday()] for row in rows]
    watts = [round(1000 * row[3]) for row in rows]
    assert read(table("Start;kWh;Fo;Ku;Bi (W)", kwh(rows), tariff, weekday, watts, rows=rows)).rows() == rows


@pytest.mark.parametrize("day", [WINTER, SPRING, AUTUMN])
@pytest.mark.parametrize("side", [begins, ends])
def test_a_counter_that_starts_again_each_midnight(day, side):
    rows = truth(day, 3, 30)
    counted = [total for values in by_day(rows).values() for total in running(values, 0)[1:]]
    for header in ("Energy today (kWh)", "Counter (kWh)"):
        assert read(table(f"Time;{header}", counted, rows=rows, side=side)).rows() == rows


def test_a_counter_that_starts_again_at_another_hour_is_asked_about():
    rows = truth(WINTER, 4, 60)[6:78]
    counted = [total for first in (0, 24, 48) for total in running(kwh(rows[first : first + 24]), 0)[1:]]
    lines = table("End;kWh", counted, rows=rows, side=ends)
    assert asked(lines)[0] == "cumulative"
    assert read(lines, cumulative=True).rows() == [row for n, row in enumerate(rows) if n % 24]


def test_a_workbook_whose_first_rows_are_all_one_midnights():
    rows = [(f"M{n:03}", *row[1:]) for row in ROWS[:2] for n in range(160)]
    cells = [[row[0], begins(row).replace(tzinfo=None), row[3]] for row in rows]
    assert read(workbook(Sheet=[["Meter", "Start", "kWh"], *cells])).rows() == sorted(rows)


def test_a_counter_that_is_read_just_after_its_reset_loses_the_last_interval():
    counted = [total for values in by_day(ROWS).values() for total in running(values, 0)[:-1]]
    assert read(table("Time;kWh", counted)).rows() == ROWS[:23] + ROWS[24:47]


@pytest.mark.parametrize("power", [1, 2])
def test_use_that_grows_steadily_through_each_day_is_no_counter(power):
    rows = [(*row[:3], 3 * begins(row).hour ** power) for n, row in enumerate(ROWS) if n not in (9, 10, 30)]
    lines = table("Start;kWh", kwh(rows), rows=rows)
    assert read(lines).rows() == rows


def test_one_day_of_a_counter_is_asked_about():
    assert (
        asked(table("Time;kWh", running(kwh(ROWS[:24]), 0)[1:], rows=ROWS[:24], side=ends))[0] == "cumulative"
    )


@pytest.mark.parametrize(
    ("header", "good", "guessed", "bad"),
    [
        ("Statusi", "E matur", "E vlerësuar", "Jo e vlefshme"),
        ("Статус", "Валидно", "Процењено", "Није валидно"),
        ("Quality", "A", "E", "Not valid"),
        ("Quality", "3.0.0", "3.8.0", "3.5.259"),
        ("Zib", "Measured", "Estimated", "Missing"),
    ],
)
def test_statuses(header, good, guessed, bad):
    found = read(quarters(f"time,kWh,{header}", [f"1,{good}", f"2,{guessed}", f"0,{bad}", f"4,{good}"]))
    assert (found.kwh, estimated_count(found)) == ([1, 2, 4], 1)


@pytest.mark.parametrize(
    ("header", "good", "bad"), [("Valid", 1, 0), ("Valid", "yes", "no"), ("0-0:96.10.1", "08", "84")]
)
def test_flags_and_a_meters_status_word(header, good, bad):
    assert read(quarters(f"time,kWh,{header}", [f"1,{good}", f"2,{bad}", f"3,{good}"])).kwh == [1, 3]


@pytest.mark.parametrize(
    ("good", "odd"),
    [("0", "8"), ("00000000", "00800040"), ("OK", "Not validated"), ("Valid", "Nem valid"), ("", "X")],
)
def test_a_status_that_is_not_understood_is_asked_about(good, odd):
    lines = quarters("time,kWh,Status", [f"1,{good}", f"2,{odd}", f"3,{good}"])
    assert asked(lines) == ("status", [f"{odd}=measured", f"{odd}=estimated", f"{odd}=missing"])
    assert read(lines, status=[f"{odd}=missing"]).kwh == [1, 3]


def test_a_day_row_with_a_status_after_each_value():
    header = "Meter;Date;" + ";".join(f"kWh {hour};Status {hour}" for hour in range(1, 25))
    cells = [f"{row[3]};{'invalid' if n == 5 else 'ok'}" for n, row in enumerate(ROWS[:24])]
    assert read([header, "m;13.01.2025;" + ";".join(cells)]).rows() == ROWS[:5] + ROWS[6:24]


@pytest.mark.parametrize("header", ["E matur (kWh);E vlerësuar (kWh)", "Consumption (kWh);Substitute value"])
def test_estimates_in_a_column_of_their_own(header):
    measured, guessed = (
        [row[3] if (n % 5 == 0) == own else "" for n, row in enumerate(ROWS)] for own in (False, True)
    )
    found = read(table(f"Start;{header}", measured, guessed))
    assert (found.rows(), estimated_count(found)) == (ROWS, 10)


def test_signed_values():
    lines = quarters("time,kW", [4, -2, 0])
    assert (read(lines).kwh, "--signed" in str(read(lines).readings.findings[0].message)) == ([1, 0], True)
    found = read(lines, signed=True)
    assert (found.kwh, [row[3] for row in found.rows(Channel.ACTIVE_EXPORT)]) == ([1, 0, 0], [0, 0.5, 0])


def test_codes_that_tell_one_meters_rows_apart():
    lines = [
        "Meter;Zib;Start;kWh",
        *(
            f"m;{code};{begins(r):%F %R};{r[3] * share}"
            for r in ROWS
            for code, share in (("vom", 1), ("gax", 2))
        ),
    ]
    assert asked(lines) == ("column", ["vom", "gax"])
    assert asked(lines, code=["vom=import"])[0] == "code"
    found = read(lines, code=["vom=import", "gax=export"])
    assert (found.rows(), len(found.rows(Channel.ACTIVE_EXPORT))) == (ROWS, 48)


def test_a_code_that_first_changes_far_down():
    rows = truth(WINTER, 3)
    lines = [
        "Meter;Zib;Start;kWh",
        *(
            f"m;{code};{begins(r):%F %R};{r[3] * share}"
            for code, share in (("vom", 1), ("gax", 2))
            for r in rows
        ),
    ]
    assert "Zib=channel" in asked(lines)[1]
    assert read(lines, map=["Zib=channel"], column="vom").rows() == rows


@pytest.mark.parametrize("with_meter", [True, False])
def test_sheets_under_unknown_words_with_the_same_times(with_meter):
    def sheet(share):
        rows = [["m", f"{begins(row):%F %R}", row[3] * share] for row in ROWS]
        return [row[not with_meter :] for row in [["Meter", "Start", "kWh"], *rows]]

    book = workbook(Zib=sheet(1), Vom=sheet(2))
    assert asked(book)[0] == "code"
    found = read(book, code=["Zib=import", "Vom=export"])
    assert (found.rows(), len(found.rows(Channel.ACTIVE_EXPORT))) == (ROWS, 48)


@pytest.mark.parametrize("other", ["m3", "m³", "V", "°C"])
def test_rows_in_a_unit_that_is_not_energy(other):
    lines = ["meter,time,value,unit", *(f"{line},Wh" for line in plain_lines(ROWS)[1:])]
    lines += [f"G{line},{other}" for line in plain_lines(ROWS)[1:]]
    assert list(read(lines).meters) == list(read(lines, unit="Wh").meters) == ["m"]


@pytest.mark.parametrize(
    ("titles", "name"),
    [
        (["Load profile of XK0012345, January 2025"], "XK0012345"),
        (["Kunde;550012", "Zib-Nr.;AT0030000000000000000000000012345"], "AT0030000000000000000000000012345"),
        (["Zib;;00417001;Printed;20250201"], "00417001"),
        (["Total consumption;123456", "Phone: +38344123456"], "m"),
    ],
)
def test_a_code_in_a_title_goes_before_the_files_name(titles, name):
    assert list(read([*titles, *table("Start;kWh", kwh())]).meters) == [name]


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, lines in files.items():
            archive.writestr(name, "\n".join(lines))
    return packed.getvalue()


def test_two_files_that_would_fall_under_one_name():
    other = truth(WINTER, 2, 60, "n")
    both = zipped({"shop/m.csv": table("Start;kWh", kwh()), "yard/m.csv": table("Start;kWh", kwh(other))})
    assert asked(both)[0] == "meter"
    assert read(both, per_file={"yard/m.csv": {"meter": "n"}}).rows() == ROWS + other
    assert read(both, meter="m").kwh == kwh(other)


def test_an_answer_for_a_mixed_upload_overrules_no_file():
    def lines(meter, header, factor=1, side=begins):
        rows = [f"{meter};{side(row):%F %R};{round(row[3] * factor, 3)}" for row in SOME]
        return [f"Meter;{header}", *rows]

    register = [
        f"d;{ends(row):%F %R};{total}" for row, total in zip(SOME, running(kwh(SOME))[1:], strict=True)
    ]
    files = [
        lines("a", "Start;kWh"),
        lines("b", "Time;Value", 1000, ends),
        lines("c", "Start;kW", 4),
        ["Meter;Time;kWh", *register],
    ]
    found = read(*files, unit="Wh", stamps="end", cumulative=True)
    assert found.rows() == [(meter, *row[1:]) for meter in "abcd" for row in SOME[meter == "d" :]]


def test_the_command_takes_answers_for_single_files(tmp_path):
    for name, header in (("a", "value"), ("b", "amount")):
        (tmp_path / f"{name}.csv").write_text("\n".join(quarters(f"time,{header}", [1000, 2000])))
    paths = sorted(tmp_path.iterdir())
    with pytest.raises(CommandError, match=r"--for \S+b.csv unit=kWh"):
        run(*paths, "--for", "a.csv", "unit=Wh")
    assert run(*paths, "--for", "a.csv", "unit=Wh", "--for", "b.*", "unit=W").kwh.tolist() == [
        1,
        2,
        0.25,
        0.5,
    ]


def test_columns_of_one_name_are_told_apart_by_position():
    lines = quarters("time,kWh,kWh", ["1,5", "2,4"])
    assert asked(lines) == ("column", ["#2", "#3"])
    assert read(lines, column="#3").kwh == [5, 4]


def test_a_mapping_takes_dates_in_any_dress_and_names_a_column_that_is_not_there():
    lines = ["Zib|Vom", *(f"{begins(row):%Y年%m月%d日 %H時%M分}|{row[3]}" for row in ROWS)]
    assert read(lines, map=["1=date", "2=import kWh"]).rows() == ROWS
    with pytest.raises(InputError, match="no column “7”"):
        read(lines, map=["7=date"])


@pytest.mark.parametrize("place", [0, 24], ids=["first", "last"])
def test_the_total_in_a_day_row_without_a_header(place):
    days = [[*values[:place], round(sum(values), 3), *values[place:]] for values in by_day(ROWS).values()]
    lines = [f"m;{13 + n}.01.2025;" + ";".join(map(str, values)) for n, values in enumerate(days)]
    assert read(lines, unit="kWh").rows() == ROWS


def test_a_year_of_daily_totals_beside_the_intervals():
    rows = truth(WINTER, 3)
    days = [f"{WINTER + timedelta(n):%d.%m.%Y};{100 + n % 7}" for n in range(200)] + [";"] * 88
    lines = [f"{own};;{daily}" for own, daily in zip(table("", kwh(rows), rows=rows)[1:], days, strict=True)]
    assert read(["Date;kWh;;Date;kWh", *lines]).rows() == rows


@pytest.mark.parametrize("minutes", [15, 60])
def test_readings_that_are_stamped_a_little_late(minutes):
    chance, rows = random.Random(1), truth(WINTER, 1, minutes)
    lines = [f"{ends(row) + timedelta(seconds=chance.randint(-20, 110)):%F %T};{row[3]}" for row in rows]
    assert read(["End;kWh", *lines]).rows() == rows


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_row_that_starts_on_the_old_clock(day, minutes):
    rows = truth(day, 3, minutes)
    old_clock = [
        row[1] + (row[1] - timedelta(seconds=1)).astimezone(begins(row).tzinfo).utcoffset() for row in rows
    ]
    lines = [f"{start:%F %R};{ends(row):%F %R};{row[3]}" for start, row in zip(old_clock, rows, strict=True)]
    assert read(["From;To;kWh", *lines]).rows() == rows


def test_dates_that_have_not_come_are_bad_rows_unless_they_are_empty():
    later = truth(date.today() + timedelta(days=10), 1, 60)
    with pytest.raises(BadRows, match="has not come yet"):
        read(plain_lines(ROWS + later))
    assert read(plain_lines([*((*row[:3], "") for row in later), *ROWS])).rows() == ROWS


def test_the_command_under_an_ascii_locale(tmp_path):
    path = tmp_path / "Fushë Kosovë.csv"
    path.write_text("\n".join(quarters("Koha,Потрошња kWh,Tensioni", ["1,230", "2,231"])), encoding="utf-8")
    done = ngarkesa(
        "read", path, "--column", "Потрошња kWh", LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0"
    )
    assert done.stdout.splitlines()[1] == "Fushë Kosovë,2025-01-13T09:00:00Z,15,1"
