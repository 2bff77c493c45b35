import gzip
import io
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest

from portal.errors import InputError
from portal.tables.read import Column, Kind, looks_like_date, read_table, template
from portal.tables.write import export
from tests.support import shared

COLUMNS = [
    Column("meter", Kind.IDENTIFIER, unique=True, aliases=["njehsori", "бројило"], example="007"),
    Column("annual_kwh", Kind.NUMBER, min=0, aliases=["energy"], example=4200.5),
    Column("code", required=False, example="4/01"),
    Column("price", Kind.DECIMAL, required=False, example=Decimal("0.0675")),
    Column("phases", Kind.INTEGER, required=False, choices=[1, 3], example=3),
    Column("heated", Kind.YES_NO, required=False, example=True),
    Column("since", Kind.DATE, required=False, example=date(2025, 2, 1)),
    Column("area", required=False, choices=["Urban", "Rural"], example="Rural"),
]


def rows(data, columns=COLUMNS, **options):
    data = data.encode() if isinstance(data, str) else data
    return dict(read_table(data, "t.csv", columns, **options).records())


def column(name, data, columns=COLUMNS, **options):
    return [values[name] for values in rows(data, columns, **options).values()]


def workbook(*table):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in table:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_template_reads_back_as_its_examples(form):
    assert rows(export(form, [template(COLUMNS)])) == {2: {c.name: c.example for c in COLUMNS}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1250"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_table_as_a_spreadsheet_saves_it(encoding, newline):
    lines = [
        "Regjistri",
        "",
        "NJEHSORI;Annual kWh;Code",
        '="007";1.234,5;Pejë',
        ";;",
        "8;0,673;Peć",
        "Gjithsej;9;",
    ]
    found = rows(gzip.compress(newline.join(lines).encode(encoding)))
    assert {row: (v["meter"], v["annual_kwh"], v["code"]) for row, v in found.items()} == {
        4: ("007", 1234.5, "Pejë"),
        6: ("8", 0.673, "Peć"),
    }
    assert found[4]["price"] is found[4]["since"] is found[4]["heated"] is found[4]["phases"] is None


def test_cyrillic_and_a_declared_separator():
    assert column("code", "sep=|\nБројило|energy|code\n1|2|Штрпце".encode("cp1251")) == ["Штрпце"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1,abc", "Row 2: annual_kwh: “abc” is not a number"),
        ("1,inf", "not a number"),
        ("1,", "Row 2: annual_kwh: A value is needed"),
        ("1,-5", "-5 is below 0"),
        ("1,5\n1,6", "Row 3: meter: “1” is in an earlier row"),
        ("1,0,673", "Row 2: It has more cells"),
        ('1,0.5\n2,0.25\n3,"0,5"', "Row 4: annual_kwh: “0,5” does not have the decimal mark"),
        ('1,"4,215"', "decimals or thousands"),
        ("3.83112E+17,5", "rounded it"),
        ('1,5\n"2,6\n3,7', "row 3: A quotation mark"),
        ("a\x00b,5", "not text"),
        ("", "no rows"),
    ],
)
def test_errors_name_row_and_cause(body, cause):
    with pytest.raises(InputError, match=cause):
        rows("meter,annual_kwh\n" + body)


@pytest.mark.parametrize(
    ("header", "cause"),
    [("meter,kwh", "lacks these columns: annual_kwh"), ("meter,energy (MWh)", "not in the unit")],
)
def test_wrong_headers(header, cause):
    with pytest.raises(InputError, match=cause):
        rows(header + "\n1,2")


def test_a_code_that_excel_made_a_date_of_stays_recognisable():
    data = workbook(["meter", "energy", "code"], [9000000000001.0, 1.234, date(2025, 2, 1)], ["02", 5, "1/2"])
    assert column("meter", data) == ["9000000000001", "02"]
    assert column("annual_kwh", data) == [1.234, 5]
    assert [looks_like_date(code) for code in column("code", data)] == [True, False]
    assert [looks_like_date(c) for c in ("01-Feb", "Apr-01", "4/01", "5")] == [True, True, False, False]


def test_a_sheet_that_starts_below_and_right_keeps_its_row_numbers():
    assert list(rows(workbook([], [], [None, "meter", "energy"], [None, "a", 1]))) == [4]


@pytest.mark.parametrize(
    "text", ["2025-02-17", "17.02.2025.", "2/17/2025", "17 shkurt 2025", "17. фебруар 2025", "Feb 17, 2025"]
)
def test_a_list_of_dates_needs_no_header(text):
    data = workbook([text]) if "," in text else text
    assert column("date", data, [Column("date", "date")]) == [date(2025, 2, 17)]


def test_an_open_date_order_is_refused_or_given():
    columns = [Column("date", "date")]
    with pytest.raises(InputError, match="day or the month first"):
        rows("date\n01/05/2025\n01/09/2025", columns)
    assert column("date", "date\n01/05/2025", columns, date_order="dmy") == [date(2025, 5, 1)]


@pytest.mark.parametrize("step", [1, -1])
def test_the_repeated_hour_is_told_apart_by_order(step):
    stamps = [f"26.10.2025 {hour:02}:00" for hour in (0, 1, 2, 2, 3, 4)]
    found = column("time", "\n".join(["time", *stamps[::step]]), [Column("time", "instant", unique=True)])
    assert [moment.hour for moment in found[::step]] == [22, 23, 0, 1, 2, 3]


def test_offsets_and_the_skipped_hour():
    columns = [Column("time", "instant")]
    assert column("time", "time\n2025-03-30T02:00+05:30", columns) == [
        datetime(2025, 3, 29, 20, 30, tzinfo=UTC)
    ]
    with pytest.raises(InputError, match="does not exist"):
        rows("time\n2025-03-30 02:00", columns)


def test_open_meteo_export():
    columns = [
        Column("time", "instant", zone="UTC"),
        Column("temperature_c", "number", aliases=["temperature_2m"]),
    ]
    table = read_table(shared("data", "weather", "prishtina-open-meteo.csv"), "w.csv", columns)
    assert next(table.records()) == (5, {"time": datetime(2023, 1, 1, tzinfo=UTC), "temperature_c": 1.0})
    assert table.title_rows[1][3] == "0"
    assert table.headers["temperature_c"] == "temperature_2m (°C)"


def test_a_whole_last_row_is_no_total_whatever_its_name():
    assert column("meter", "meter,energy\n,kWh\n1,5\nTotal Kosova,6\nTotal for 2025,") == [
        "1",
        "Total Kosova",
    ]


def test_a_row_of_dashes_is_no_row():
    columns = [Column("meter"), Column("kwh", Kind.NUMBER)]
    assert read_table(b"meter,kwh\n,-\nA,1\n---,---\nB,2\n", "t.csv", columns).frame.index.tolist() == [3, 5]
