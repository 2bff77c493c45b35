"""Files that are not one ordinary table of ordinary cells."""

from datetime import timedelta

import pytest

from clp.metering.calc.spans import Channel
from clp.metering.reader import BadRows
from portal.errors import InputError
from tests.reader.support import AUTUMN, SPRING, WINTER, asked, begins, ends, quarters, read, truth, workbook

ROWS = truth(AUTUMN)
A, B = truth(AUTUMN, meter="007"), truth(AUTUMN, meter="Shop 2")


def comma(value):
    return str(value).replace(".", ",")


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Date;Time", "%d%m%Y;%H%M"),
        ("Date;Time", "%m%d%Y;%H%M%S"),
        ("Date;Time", "%Y%m%d;%H%M%S"),
        ("Date;Time", "%y%m%d;%H:%M"),
        ("Date;Time", "%d%m%y;%H%M"),
        ("Date;Time", "%d de octubre de %Y;%Hh%M"),
        ("Datum;Vreme", "%d.%m.%Y. god.;%H:%M"),
        ("Time", "%Y%m%d %H%M"),
        ("Time", "%Y%m%d_%H%M%S"),
        ("Time", "%Y%m%dT%H%M%S%z"),
        ("Time", "%d%m%Y%H%M"),
        ("Time", "%d%m%Y%H%M%S"),
        ("Time", "%y%m%d%H%M"),
        ("Time", "%y%m%d%H%M%SW"),
        ("Time", "%d.%m.%Y %H%M"),
        ("Time", "%H:%M %d.%m.%Y"),
        ("Hvenaer", "%Y%m%d%H%M"),
    ],
)
def test_times_without_separators_or_in_a_rare_order(header, stamp):
    assert read([f"{header};kWh", *(f"{begins(r):{stamp}};{r[3]}" for r in ROWS)]).rows() == ROWS


def test_bare_hours_ranges_and_pairs_without_separators():
    hours = truth(SPRING, minutes=60)
    for stamp in ("%Y%m%d%H", "%Y-%m-%d %H"):
        assert read(["time;kWh", *(f"{begins(r):{stamp}};{r[3]}" for r in hours)]).rows() == hours
    for header, joint in (("From;To", ";"), ("Interval", "-")):
        lines = (f"{begins(r):%Y%m%d;%H%M}{joint}{ends(r):%H%M};{r[3]}" for r in ROWS)
        assert read([f"Date;{header};kWh", *lines]).rows() == ROWS


def test_a_spreadsheet_drops_the_first_zeros_of_dates_and_times():
    rows = truth(WINTER.replace(day=8))
    cells = [[int(f"{begins(r):%d%m%Y}"), int(f"{begins(r):%H%M%S}"), r[3]] for r in rows]
    assert read(workbook(a=[["Date", "Time", "kWh"], *cells])).rows() == rows


@pytest.mark.parametrize(
    ("stamp", "order"), [("%d%m%Y;%H%M", "dmy"), ("%y%m%d;%H%M", "ymd"), ("%y-%m-%d;%R", "ymd")]
)
def test_one_day_whose_order_is_open(stamp, order):
    rows = truth(WINTER.replace(day=2), 1)
    lines = ["Date;Time;kWh", *(f"{begins(r):{stamp}};{r[3]}" for r in rows)]
    assert order in asked(lines)[1]
    assert read(lines, date_order=order).rows() == rows


def test_units_inside_cells():
    def with_cells(*cells):
        return [line.replace(",", ";", 1) for line in quarters("time,Verbrauch", cells)]

    assert read(with_cells("0,673 kWh", "1.200,5 kWh", "250Wh", "", "2 kWh")).kwh == [0.673, 1200.5, 0.25, 2]
    assert read(with_cells("0002.0*kW", "0004.0*kW")).kwh == [0.5, 1]
    assert asked(with_cells("1.234 Wh", "987 Wh"))[0] == "decimal"
    with pytest.raises(BadRows, match="row 4: “3 kW” is not a number"):
        read(with_cells("1 kWh", "2 kWh", "3 kW"))


def test_units_inside_the_cells_of_several_columns():
    found = read(quarters("time,Import,Export,Connection", ["1 kWh,500 Wh,17 kW", "2 kWh,250 Wh,17 kW"]))
    assert (found.kwh, [row[3] for row in found.rows(Channel.ACTIVE_EXPORT)]) == ([1, 2], [0.5, 0.25])
    assert read(quarters("time,M1,M2", ["1 kWh,4 kW", "2 kWh,8 kW"])).kwh == [1, 2, 1, 2]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("meter date time kWh", "m {0:%F %R} {1}"),
        ("Load profile of October\n\ntimestamp energy (kWh)", "{0:%d.%m.%Y %R} {2}"),
        ("Meter  Date and time     Active energy kWh\n-----  ---  ---", "m      {0:%F %R}  {2:>9}"),
        ("Report printed 01.02.2025 10:00 by AMR\nTimestamp Active energy kWh", "{0:%F %R} {1}"),
        ("Date Time Use", "{0:%m/%d/%Y %I:%M %p} {1} kWh"),
        ("time\u00a0(local) kWh", "{0:%Y%m%d%H%M} {1}"),
    ],
)
def test_cells_parted_by_spaces(header, line):
    assert read([header, *(line.format(begins(r), r[3], comma(r[3])) for r in ROWS)]).rows() == ROWS


def test_a_blank_among_spaces_is_taken_only_where_it_can_shift_nothing():
    lines = ["date time kWh", "2025-01-13 10:00 1", "2025-01-13 10:15", "2025-01-13 10:30 3"]
    assert read(lines).brief == [("09:00", 15, 1), ("09:30", 15, 3)]
    lines = ["date time M1 M2", "2025-01-13 10:00 1 2", "2025-01-13 10:15 4", "2025-01-13 10:30 3 5"]
    with pytest.raises(InputError, match="row 3: Spaces do not show"):
        read(lines, unit="kWh")


def across(lead, stamp, *meters):
    return [
        [*lead, *(stamp(row) for row in meters[0])],
        *([rows[0][0], *["kWh"] * (len(lead) - 1), *(row[3] for row in rows)] for rows in meters),
    ]


def as_lines(table):
    return [";".join(map(str, row)) for row in table]


def test_stamps_across_the_columns():
    table = across(["Njehsori", "Unit"], lambda r: f"{ends(r):%d.%m.%Y %R}", A, B)
    assert (
        read(as_lines([["Report"], *([*row, "Total" if row is table[0] else 9] for row in table)])).rows()
        == A + B
    )
    table = across([None], lambda r: begins(r).replace(tzinfo=None), A, B)
    assert read(workbook(a=table), unit="kWh").rows() == A + B
    assert asked(workbook(a=table))[0] == "unit"


def test_dates_merged_over_a_row_of_times():
    table = across(["Meter"], lambda r: f"{begins(r):%R}", A, B)
    dates = ["", *(f"{begins(r):%F}" if f"{begins(r):%R}" == "00:00" else "" for r in A)]
    assert read(as_lines([["In kWh"], dates, *table])).rows() == A + B


def test_a_bad_cell_under_stamps_names_its_row():
    table = across(["Meter"], lambda r: f"{begins(r):%F %R}", A, B)
    table[2][5] = "x"
    with pytest.raises(BadRows, match="row 3: “x” is not a number"):
        read(as_lines(table), unit="kWh")


def table(rows, *top, stamp="%F %R", side=begins):
    return [*top, *(f"{side(row):{stamp}};{row[3]}" for row in rows)]


@pytest.mark.parametrize("count", [6, None])
@pytest.mark.parametrize(
    "top",
    [
        "Meter: {}\ntime;kWh",
        "\nMeter;{}\ntime;value\n;kWh",
        "{}\ntime;kWh",
        "Anschluss: {}\nPeriod: 25.10.2025 - 27.10.2025\ntime;kWh",
    ],
)
def test_tables_of_meters_under_one_another(top, count):
    a, b = A[:count], B[:count]
    lines = ["Load report", *table(a, top.format("007")), "Total;5", *table(b, top.format("Shop 2"))]
    assert read(lines).rows() == a + b


def test_a_table_keeps_the_titles_that_it_does_not_replace():
    days = [truth(WINTER + timedelta(n), 1, 60, meter) for meter in ("M1", "M2") for n in (0, 1)]
    lines = ["Energy in kWh"]
    for n, rows in enumerate(days):
        top = [f"Meter: {rows[0][0]}"] * (n % 2 == 0)
        lines += table(rows, *top, f"Date;{begins(rows[0]):%d.%m.%Y}", "Time;Value", stamp="%R")
    assert read(lines).rows() == [row for rows in days for row in rows]


@pytest.mark.parametrize("count", [4, 200])
def test_a_header_that_comes_again_with_another_unit_or_channel(count):
    first, second = ROWS[:count], ROWS[count : count + 4]
    assert read(table(first, "time;kWh") + table(second, "time;MWh")).kwh == pytest.approx(
        [row[3] for row in first] + [1000 * row[3] for row in second]
    )
    found = read(table(first, "time;Import kWh") + table(second, "time;Export kWh"))
    assert (found.rows(), found.rows(Channel.ACTIVE_EXPORT)) == (first, second)


def test_pages_that_part_the_repeated_hour_are_one_table():
    lines = []
    for page, rows in enumerate((ROWS[:107], ROWS[107:200], ROWS[200:]), 1):
        lines += table(rows, "AMR centre", f"Page {page} of 3", "time;kWh", side=ends)
    assert read(lines).rows() == ROWS


def test_a_bad_row_of_a_later_table_has_its_own_number():
    lines = table(A[:4], "Meter: A", "time;kWh") + table(B[:4], "Meter: B", "time;kWh")
    lines[9] += "x"
    with pytest.raises(BadRows, match="row 10"):
        read(lines)


def test_nem12_is_refused_by_name():
    with pytest.raises(InputError, match="NEM12"):
        read(["100,NEM12,202501140000,A,B", "200,1,E1,E1,E1,,7,kWh,30,", "300,20250113," + "1," * 48 + "A"])


def test_a_row_per_meter_under_the_days_title_or_in_the_days_sheet():
    rows = [truth(WINTER + timedelta(n), 1, 60, meter) for meter in ("M1", "M2") for n in (0, 1)]
    header = ["Njehsori", *(f"{hour:02}:00" for hour in range(1, 25))]
    first, second = ([header, *([own[0][0], *(r[3] for r in own)] for own in rows[n::2])] for n in (0, 1))
    assert read(["Data: 13.01.2025", *as_lines(first)], unit="kWh").rows() == rows[0] + rows[2]
    book = workbook(**{"13.01.2025": first, "14.01.2025": second})
    assert read(book, unit="kWh").rows() == [row for own in rows for row in own]


def test_a_meter_in_a_merged_cell():
    cells = [[row[0] if row in (A[0], B[0]) else None, f"{begins(row):%F %R}", row[3]] for row in A + B]
    assert read(workbook(a=[["Meter", "Time", "kWh"], *cells])).rows() == A + B


def test_whole_rows_in_one_column():
    lines = table(ROWS, "time;kWh")
    assert read(workbook(a=[[line] for line in lines])).rows() == ROWS
    assert read([f'"{line.replace(";", ",")}"' for line in lines]).rows() == ROWS


def test_a_word_of_a_spaced_header_is_not_put_over_the_times():
    found = read(["Timestamp Export kWh", *(f"{begins(r):%F %R} {r[3]}" for r in ROWS)])
    assert (found.rows(), found.rows(Channel.ACTIVE_EXPORT)) == ([], ROWS)


@pytest.mark.parametrize("title", ["{}", "Direction: {}", "Channel;{}"])
def test_tables_of_channels_under_one_another(title):
    other = truth(AUTUMN, seed=1)
    found = read(
        table(ROWS, title.format("Import"), "time;kWh") + table(other, title.format("Export"), "time;kWh")
    )
    assert (found.rows(), found.rows(Channel.ACTIVE_EXPORT)) == (ROWS, other)


def test_tables_whose_headers_name_their_meters():
    assert read(table(A, "time;007 kWh") + table(B, "time;Shop 2 kWh")).rows() == A + B


def test_a_name_that_ends_in_w_has_no_unit():
    assert list(read(quarters("time,meter,kWh", ["1W,1", "1W,1", "2W,1", "2W,1"])).meters) == ["1W", "2W"]
