"""The same readings, written in each form, must come back exactly, across both clock changes too."""

from datetime import datetime, time, timedelta

import pytest

from clp.metering.calc.spans import Channel
from tests.reader.support import (
    AUTUMN,
    SPRING,
    WINTER,
    begins,
    by_day,
    ends,
    plain_lines,
    read,
    truth,
    workbook,
)

days = pytest.mark.parametrize("day", [WINTER, SPRING, AUTUMN], ids=["winter", "spring", "autumn"])
lengths = pytest.mark.parametrize("minutes", [15, 30, 60])
MUAJT = {1: "janar", 3: "mars", 10: "tetor"}
MESECI = {1: "јануар", 3: "март", 10: "октобар"}


def wall_end(row):
    """The end on the clock that held at the start."""
    return begins(row).replace(tzinfo=None) + timedelta(minutes=row[2])


def until_24(row):
    return f"{wall_end(row):%H:%M}".replace("00:00", "24:00")


def number(row):
    return (
        int(row[1].timestamp() - begins(row).replace(hour=0, minute=0, fold=0).timestamp()) // 60 // row[2]
        + 1
    )


def comma(value):
    return str(value).replace(".", ",")


ROW_FORMS = {
    "offsets": ("time,kWh", lambda r: f"{begins(r).isoformat()},{r[3]}"),
    "utc in the header": ("Time (UTC),kWh", lambda r: f"{r[1]:%Y-%m-%d %H:%M},{r[3]}"),
    "local beside utc": ("Local time,UTC time,kWh", lambda r: f"{begins(r):%F %R},{r[1]:%F %R},{r[3]}"),
    "zone column": ("time,zone,kWh", lambda r: f"{begins(r):%F %R,%Z},{r[3]}"),
    "unix": ("timestamp,Wh", lambda r: f"{r[1].timestamp():.0f},{r[3] * 1000:.0f}"),
    "compact": ("datetime;kWh", lambda r: f"{begins(r):%Y%m%d%H%M};{r[3]}"),
    "end by the series": ("time;kWh", lambda r: f"{ends(r):%d.%m.%Y %H:%M};{comma(r[3])}"),
    "end on the old clock": ("time;kWh", lambda r: f"{wall_end(r):%d.%m.%Y %H:%M};{comma(r[3])}"),
    "24:00": ("Data;Ora;Konsumi (kWh)", lambda r: f"{begins(r):%d.%m.%Y};{until_24(r)};{comma(r[3])}"),
    "00:00 for 24:00": ("date,time,kWh", lambda r: f"{begins(r):%F},{wall_end(r):%R},{r[3]}"),
    "a second early": ("time,kWh", lambda r: f"{wall_end(r) - timedelta(seconds=1)},{r[3]}"),
    "am and pm": ("Date,Time,Usage kWh", lambda r: f"{begins(r):%m/%d/%Y,%I:%M %p},{r[3]}"),
    "albanian": (
        "Koha;Energjia aktive [kWh]",
        lambda r: f"{begins(r):%d} {MUAJT[r[1].month]} {begins(r):%Y %R};{r[3]}",
    ),
    "cyrillic": (
        "Датум;Време;Потрошња (kWh)",
        lambda r: f"{begins(r):%d}. {MESECI[r[1].month]} {begins(r):%Y.;%R};{r[3]}",
    ),
    "oracle": ("READ_TIME|KWH", lambda r: f"{begins(r):%d-%b-%y %I.%M.%S %p}|{r[3]}".upper()),
    "from and to": (
        "Od;Do;Snaga (kW)",
        lambda r: f"{begins(r):%d.%m.%Y %R};{ends(r):%d.%m.%Y %R};{r[3] * 60 / r[2]}",
    ),
    "date, from, to": ("Date,From,To,kWh", lambda r: f"{begins(r):%F,%R},{ends(r):%R},{r[3]}"),
    "inclusive end": (
        "Date,From,To,kWh",
        lambda r: f"{begins(r):%F,%R},{wall_end(r) - timedelta(minutes=1):%R},{r[3]}",
    ),
    "range of times": ("Date,Interval,kWh", lambda r: f"{begins(r):%F,%R}-{ends(r):%R},{r[3]}"),
    "range after a date": ("Interval,kWh", lambda r: f"{begins(r):%F %R}-{ends(r):%R},{r[3]}"),
    "range of stamps": (
        "MTU,MWh",
        lambda r: f"{begins(r):%d.%m.%Y %R} - {ends(r):%d.%m.%Y %R},{r[3] / 1000:.6f}",
    ),
    "period numbers": ("Date,Period,kWh", lambda r: f"{begins(r):%F},{number(r)},{r[3]}"),
    "hour and minute": ("Year,Month,Day,Hour,Minute,kWh", lambda r: f"{begins(r):%Y,%m,%d,%H,%M},{r[3]}"),
    "hhmm": ("Date,Time,kWh", lambda r: f"{begins(r):%Y%m%d},{until_24(r).replace(':', '')},{r[3]}"),
    "unknown words": ("Hvenaer,Notkun kWh", lambda r: f"{begins(r):%F %R},{r[3]}"),
    "merged dates": (
        "Date,Time,kWh",
        lambda r: f"{begins(r).date() if number(r) == 1 else ''},{begins(r):%R},{r[3]}",
    ),
    "weekdays": ("Wochentag,Datum,Zeit,kWh", lambda r: f"{begins(r):%a,%F,%R},{r[3]}"),
    "obis": ("Clock,1-0:1.29.0 [kWh],1-0:32.7.0 [V]", lambda r: f"{begins(r):%F %R},{r[3]},230.1"),
    "mean power": ("Clock,1.5.0 (W)", lambda r: f"{begins(r):%F %R},{r[3] * 60_000 / r[2]:.0f}"),
    "unit in a title": (
        "Report\nUnit:,kWh\nContracted power,17 kW\n\ntime,value",
        lambda r: f"{begins(r):%F %R},{r[3]}",
    ),
    "unit under the header": ("time,value\n,kWh", lambda r: f"{begins(r):%F %R},{r[3]}"),
    "tariffs": (
        "time,1.29.1 kWh,1.29.2 kWh",
        lambda r: f"{begins(r):%F %R}," + (f"{r[3]}," if 7 <= begins(r).hour < 22 else f",{r[3]}"),
    ),
    "row numbers": ("Nr.;Koha;kWh;Temp", lambda r: f"{number(r)};{begins(r):%F %R};{r[3]};-3"),
}


@days
@pytest.mark.parametrize("form", ROW_FORMS)
def test_a_row_per_reading(form, day):
    header, line = ROW_FORMS[form]
    for minutes in (15, 60):
        rows = truth(day, minutes=minutes)
        assert read([header, *map(line, rows)]).rows() == rows
        assert form == "merged dates" or read([header, *map(line, rows[::-1])]).rows() == rows


@days
def test_hours_numbered_by_the_clock_and_with_quarters(day):
    hours, rows = truth(day, minutes=60), truth(day)
    assert (
        read(["Datum;Sat;kWh", *(f"{begins(r):%F};{begins(r).hour + 1};{r[3]}" for r in hours)]).rows()
        == hours
    )
    lines = [f"{begins(r):%F};{(number(r) - 1) // 4 + 1};{(number(r) - 1) % 4 + 1};{r[3]}" for r in rows]
    assert read(["Date;Hour;Quarter;kWh", *lines]).rows() == rows


@days
def test_meters_of_different_intervals_in_one_file(day):
    rows = truth(day, meter="001") + truth(day, minutes=60, meter="002") + truth(day, minutes=30, meter="003")
    assert read(plain_lines(rows)).rows() == rows
    assert read(plain_lines(sorted(rows, key=lambda row: row[1]))).rows() == rows
    assert read(plain_lines(rows)[1:], unit="kWh").rows() == rows
    assert read(["id,end,kW", *(f"{r[0]},{ends(r):%F %R},{r[3] * 60 / r[2]}" for r in rows)]).rows() == rows
    assert (
        read(["id,date,period,kWh", *(f"{r[0]},{begins(r):%F},{number(r)},{r[3]}" for r in rows)]).rows()
        == rows
    )


def day_lines(headers, rows, arrange):
    lines = [",".join(["meter", "date", *headers])]
    return lines + [",".join(map(str, [*key, *arrange(values)])) for key, values in by_day(rows).items()]


def clock_headers(minutes, first):
    return [f"{m // 60:02}:{m % 60:02}" for m in range(first, 1440 + first, minutes)]


@days
@lengths
@pytest.mark.parametrize("filler", ["", 0])
def test_a_row_per_day(day, minutes, filler):
    rows, n = truth(day, minutes=minutes, meter="a") + truth(day, minutes=minutes, meter="b"), 60 // minutes

    def at_the_end(values):
        return values + [filler] * (25 * n - len(values))

    def in_the_middle(values):
        at = 2 * n if len(values) < 24 * n else 3 * n
        return values[:at] + [filler] * (25 * n - len(values)) + values[at:]

    def skipped_hour_only(values):
        return values[: 2 * n] + [filler] * (24 * n - len(values)) + values[2 * n :]

    numbered, starts = [f"V{i + 1}" for i in range(25 * n)], clock_headers(minutes, 0)
    repeated = starts[: 3 * n] + [f"{label}B" for label in starts[2 * n : 3 * n]] + starts[3 * n :]
    for headers, arrange in [
        (numbered, at_the_end),
        (numbered, in_the_middle),
        (numbered, list),
        (numbered[: 24 * n], list),
        (starts, skipped_hour_only),
        (clock_headers(minutes, minutes), skipped_hour_only),
        (clock_headers(minutes, minutes), list),
        (repeated, in_the_middle),
    ]:
        assert read(day_lines(headers, rows, arrange), unit="kWh").rows() == rows, (headers[-1], arrange)
    assert read(day_lines([], rows, list)[1:], unit="kWh").rows() == rows


@pytest.mark.parametrize("place", [0, 3, None])
def test_an_hourly_meter_in_day_rows_of_quarters(place):
    def arrange(values):
        if len(values) == 96 or place is None:
            return values
        return [value if i == place else "" for value in values for i in range(4)]

    rows = truth(WINTER, meter="a") + truth(WINTER, minutes=60, meter="b")
    assert read(day_lines([f"kWh {i + 1}" for i in range(96)], rows, arrange)).rows() == rows


WIDE_HEADERS = {
    "unit in each": ["time,007 (kWh),Shop 2 (kWh)"],
    "units below": ["time,007,Shop 2", ",kWh,kWh"],
    "meters above": ["Meter,007,Shop 2", "time,kWh,kWh"],
    "meters below": ["time,kWh,kWh", ",007,Shop 2"],
    "channel in each": ["Koha,007 A+ kWh,Shop 2 A+ kWh"],
    "no word for time": [",007 kWh,Shop 2 kWh"],
    "title": ["Consumption in kWh", "time,007,Shop 2"],
}


@days
@pytest.mark.parametrize("form", WIDE_HEADERS)
def test_a_column_per_meter(form, day):
    fine, hourly = truth(day, meter="007"), truth(day, minutes=60, meter="Shop 2")
    by_start, by_end = {r[1]: r[3] for r in hourly}, {ends(r).timestamp(): r[3] for r in hourly}
    for line in (
        lambda r: f"{begins(r):%F %R},{r[3]},{by_start.get(r[1], '')}",
        lambda r: f"{ends(r):%F %R},{r[3]},{by_end.get(ends(r).timestamp(), '')}",
        lambda r: f"{ends(r):%F %R},{r[3]},{by_start.get(r[1], '')}",
    ):
        assert read([*WIDE_HEADERS[form], *map(line, fine)]).rows() == fine + hourly


def test_channels_under_merged_meter_cells_and_a_total_column():
    a, b = truth(WINTER, meter="M1"), truth(WINTER, meter="M2")
    lines = [f"{begins(x):%F %R},{x[3]},{y[3]},{y[3]},0,{x[3] + y[3]}" for x, y in zip(a, b, strict=True)]
    found = read([",M1,,M2,,Total", "time,A+ kWh,A- kWh,A+ kWh,A- kWh,A+ kWh", *lines])
    assert found.rows() == a + b
    assert [row[3] for row in found.rows(Channel.ACTIVE_EXPORT) if row[0] == "M1"] == [row[3] for row in b]


def test_a_column_per_day():
    rows = truth(WINTER, minutes=60)
    table = by_day(rows)
    lines = [
        f"{hour:02}:00," + ",".join(str(values[hour]) for values in table.values()) for hour in range(24)
    ]
    assert read(["Ora," + ",".join(str(day) for _, day in table), *lines], unit="kWh").rows() == rows


def cells(rows):
    return [["time", "kWh"], *([begins(row).replace(tzinfo=None), row[3]] for row in rows)]


def test_sheets_of_meters_of_months_of_days_and_of_channels():
    a, b, m = truth(AUTUMN, meter="M1"), truth(AUTUMN, meter="M2"), truth(WINTER, days=2)
    assert read(workbook(Info=[["Made by", "AMR"]], M1=cells(a), M2=cells(b))).rows() == a + b
    assert read(workbook(Janar=cells(m), Tetor=cells(truth(AUTUMN)))).rows() == m + truth(AUTUMN)
    times = [[begins(row).time(), row[3]] for row in m]
    sheets = {"13.01.2025": [["Ora", "kWh"], *times[:96]], "14.01.2025": [["Ora", "kWh"], *times[96:]]}
    assert read(workbook(**sheets)).rows() == m
    both = read(workbook(Import=cells(m), Export=cells(truth(WINTER, seed=1))))
    assert (both.rows(), both.rows(Channel.ACTIVE_EXPORT)) == (m, truth(WINTER, seed=1))
    assert read(workbook(Export=cells(m))).rows() == m


def test_excels_own_dates_times_and_24_00():
    rows = truth(WINTER, minutes=60)
    table = [[begins(r).date(), timedelta(hours=begins(r).hour + 1), r[3]] for r in rows]
    assert read(workbook(a=[["Date", "Time", "kWh"], *table])).rows() == rows
    header = ["Date", *(time(hour) for hour in range(24))]
    table = [[datetime.combine(day, time()), *values] for (_, day), values in by_day(rows).items()]
    assert read(workbook(a=[header, *table]), unit="kWh").rows() == rows


@days
@pytest.mark.parametrize(("minutes", "summed"), [(1, 15), (5, 15), (10, 30)])
def test_short_intervals_are_summed(day, minutes, summed):
    rows, n = truth(day, days=2, minutes=minutes), summed // minutes
    expected = [
        ("m", rows[i][1], summed, round(sum(r[3] for r in rows[i : i + n]), 3))
        for i in range(0, len(rows), n)
    ]
    assert read(plain_lines(rows)).rows() == expected
    broken = read(["end,kW", *(f"{ends(r):%F %R},{r[3] * 60 / minutes}" for r in rows[:1] + rows[2:])])
    assert broken.rows() == expected[1:]
    assert broken.codes == ["incomplete"]


@days
def test_registers_by_obis_code_in_rows(day):
    rows, total, lines = truth(day), 5000.0, ["Brojilo;Vreme;OBIS;Vrednost;Jedinica"]
    for moment, step in [(begins(rows[0]), 0), *((ends(row), row[3]) for row in rows)]:
        total += step
        lines += [f"m;{moment:%F %R};1.8.0;{total:.3f};kWh", f"m;{moment:%F %R};32.7.0;230;V"]
    assert read(lines).rows() == rows
