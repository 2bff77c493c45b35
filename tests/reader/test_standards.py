"""Invented files in the industry's own formats, and tables that only call themselves workbooks."""

from datetime import timedelta

import pytest

from clp.metering.calc.spans import Channel, Quality
from portal.errors import InputError
from tests.reader.support import AUTUMN, SPRING, WINTER, asked, begins, ends, read, truth


def readout(rows, channels="(2)(1.5)(kW)(2.5)(kW)"):
    """A new header at each midnight and each change of season, as a meter writes them."""
    lines, last = ["/ABC5\\@01METER", f"\x021-0:0.0.0*255({rows[0][0]})", "C.1.0(777)"], None
    for row in rows:
        end = ends(row)
        if (end.date(), end.dst()) != last:
            lines.append(f"P.01({int(bool(end.dst()))}{end:%y%m%d%H%M%S})(00000000)({row[2]}){channels}")
        last = end.date(), end.dst()
        lines.append(f"({row[3] * 60 / row[2]:09.3f})(0.400)")
    return "\r\n".join([*lines, "\x03\x7f", ""])


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_a_readout_follows_its_season_figure_through_a_clock_change(day):
    rows = truth(day, meter="0035")
    found = read(readout(rows))
    assert found.rows() == rows
    assert {row[3] for row in found.rows(Channel.ACTIVE_EXPORT)} == {0.1}


def test_readouts_of_several_meters_in_one_file():
    first, second = truth(WINTER, 1, 30, "11"), truth(WINTER, 1, 15, "12")
    assert read(readout(first) + readout(second)).rows() == first + second


@pytest.mark.parametrize(
    ("stamp", "start"), [("0250701", "09:00"), ("2250701", "10:00"), ("250701", "08:00")]
)
def test_a_meter_on_winter_time_on_utc_or_on_the_wall_clock(stamp, start):
    found = read([f"P.01({stamp}101500)(00)(15)(1)(1-1:1.29.0)(Wh)", "(1234)", "(0987)"])
    assert found.brief[0] == (start, 15, 1.234)


def test_a_readout_with_an_outage_a_fault_and_a_logbook():
    channels = "(15)(3)(1.29.0)(kWh)(32.7.0)(V)(5.29.0)(kvarh)"
    lines = [
        f"P.01(0250113101500)(00){channels}",
        "(1.000)(230.1)(0.1)",
        f"P.01(0250113102231)(80){channels}",
        "(0.250)(229.0)(0.1)",
        f"P.01(0250113103000)(40){channels}",
        "(0.500)(229.0)(0.1)",
        f"P.01(0250113104500)(04){channels}",
        "(9.000)(229.0)(0.1)",
        f"P.01(0250113120000)(00){channels}",
        "(2.000)(229.0)(0.1)",
        "P.98(0250113120000)(00)()(1)(1.8.0)(kWh)",
        "(5000)",
    ]
    assert read(lines).brief == [("09:00", 15, 1), ("09:15", 15, 0.75), ("10:45", 15, 2)]


def test_a_readout_of_registers_and_one_with_a_broken_line():
    lines = [
        "P.01(0250113100000)(00)(60)(2)(1.8.0)(kWh)(2.8.0)(kWh)",
        "(500.5)(7)",
        "(502.0)(7)",
        "(502.25)(7)",
    ]
    assert read(lines).brief == [("09:00", 60, 1.5), ("10:00", 60, 0.25)]
    with pytest.raises(InputError, match="row 3"):
        read([*lines[:2], "(502.0)(", lines[3]])


def reading_type(period=2, accumulation=4, flow=1, tariff=0, power=3, unit=72):
    return f"0.0.{period}.{accumulation}.{flow}.1.12.0.0.0.0.{tariff}.0.0.0.{power}.{unit}.0"


def block(kind, values, qualities=()):
    start = truth(WINTER, 1)[40][1]
    readings = [
        f"<m:IntervalReadings><m:timeStamp>{(start + timedelta(minutes=15 * n)).isoformat()}</m:timeStamp>"
        f"<m:value>{value}</m:value>"
        + "".join(
            "<m:ReadingQualities><m:timeStamp>2025-02-01T00:00:00Z</m:timeStamp>"
            f'<m:ReadingQualityType ref="{code}"/></m:ReadingQualities>'
            for code in (qualities[n].split() if qualities else ())
        )
        + "</m:IntervalReadings>"
        for n, value in enumerate(values)
    ]
    return f'<m:IntervalBlocks>{"".join(readings)}<m:ReadingType ref="{kind}"/></m:IntervalBlocks>'


def message(*blocks, owner="<m:Meter><m:Names><m:name>0042</m:name></m:Names></m:Meter>"):
    return (
        '<?xml version="1.0"?><EventMessage><Header><Noun>MeterReadings</Noun></Header><Payload>'
        '<m:MeterReadings xmlns:m="http://iec.ch/TC57/2011/MeterReadings#">'
        f"<m:MeterReading>{''.join(blocks)}{owner}</m:MeterReading></m:MeterReadings></Payload></EventMessage>"
    )


def test_a_message_gives_each_reading_type_its_channel_and_unit():
    found = read(
        message(
            block(reading_type(accumulation=1), [900, 901.234, 902]),
            block(reading_type(flow=19), [0.5, 0.25]),
            block(reading_type(power=0), [1234, 987]),
            block(reading_type(power=0, unit=29), [230, 231]),
        )
    )
    assert (list(found.meters), found.brief) == (["0042"], [("08:45", 15, 1.234), ("09:00", 15, 0.987)])
    assert [row[3] for row in found.rows(Channel.ACTIVE_EXPORT)] == [0.5, 0.25]


def test_a_message_of_tariff_registers_at_a_metering_point():
    point = "<m:Meter><m:mRID>7</m:mRID></m:Meter><m:UsagePoint><m:mRID>XK1</m:mRID></m:UsagePoint>"
    day, night = (reading_type(accumulation=9, tariff=n) for n in (1, 2))
    found = read(message(block(day, [10, 11, 11]), block(night, [50, 50, 52]), owner=point))
    assert (list(found.meters), found.brief) == (["XK1"], [("09:00", 15, 1), ("09:15", 15, 2)])


def test_the_qualities_in_a_message():
    qualities = ["1.0.0", "3.8.0", "1.0.0 3.5.259", "1.2.32"]
    found = read(message(block(reading_type(), [1, 2, 0, 4], qualities)))
    [span] = found.meters["0042"].channels[Channel.ACTIVE_IMPORT]
    assert (found.kwh, span.quality[1]) == ([1, 2, 4], Quality.ESTIMATED)
    doubtful = message(block(reading_type(), [1, 2], ["1.0.0", "1.4.1"]))
    assert asked(doubtful)[0] == "status"
    assert read(doubtful, status=["1.4.1=missing"]).kwh == [1]


def test_a_reading_type_that_is_not_understood_is_asked_about():
    two = message(block("2.6.7.1.0.12.0.0.0.3.72", [1, 2]), block("2.6.7.19.0.12.0.0.0.3.72", [5, 6]))
    option, choices = asked(two, unit="kWh")
    assert read(two, unit="kWh", **{option: choices[0]}).kwh == [1, 2]


def test_xml_fetches_and_expands_nothing(tmp_path):
    (secret := tmp_path / "secret").write_text("4711")
    declared = f'?><!DOCTYPE x [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
    text = message(block(reading_type(), [1, 2]), owner="<m:Meter><m:mRID>&e;</m:mRID></m:Meter>")
    with pytest.raises(InputError, match="DOCTYPE"):
        read(text.replace("?>", declared))
    with pytest.raises(InputError, match="damaged XML"):
        read(message(block(reading_type(), [1, 2]))[:-30])


def test_a_web_page_with_a_heading_and_merged_cells():
    rows = truth(WINTER, 2, 60, "00417")
    cells = [
        "<tr>"
        + (f"<td rowspan=24>{begins(row):%d.%m.%Y}" if begins(row).hour == 0 else "")
        + f"<td><b>{begins(row):%H:%M}</b>&nbsp;<td>{str(row[3]).replace('.', ',')}<td>0,1"
        for row in rows
    ]
    page = (
        "<!DOCTYPE html><meta charset=windows-1250><h2>Pika matëse: 00417</h2><table><tr><td><table>"
        "<tr><th rowspan=2>Data<th rowspan=2>Ora<th colspan=2>Energjia<br>(kWh)<tr><th>A+<th>A-"
        f"{''.join(cells)}</table></table>"
    )
    assert read(page.encode("cp1250"), name="report.xls").rows() == rows


def test_a_workbook_in_xml():
    def cell(kind, value, index=""):
        return f'<Cell{index}><Data ss:Type="{kind}">{value}</Data></Cell>'

    def sheet(name, rows, options=""):
        body = "".join(
            f"<Row>{cell('DateTime', f'{begins(row):%FT%T}.000')}{cell('Number', row[3], third)}</Row>"
            for row in rows
        )
        header = f"<Row>{cell('String', 'Start')}{cell('String', 'kWh', third)}</Row>"
        return f'<Worksheet ss:Name="{name}"><Table>{header}{body}</Table>{options}</Worksheet>'

    third, space = ' ss:Index="3"', "urn:schemas-microsoft-com:office:spreadsheet"
    first, second = truth(WINTER, 1, 60, "N-1"), truth(WINTER, 1, 60, "N-2")
    hidden = "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>"
    sheets = sheet("N-1", first) + sheet("N-2", second) + sheet("N-3", second, hidden)
    book = f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">{sheets}</Workbook>'
    assert read(book, name="report.xls").rows() == first + second
    with pytest.raises(InputError, match="cells"):
        read(book.replace('"3"', '"900000"'))


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("MSCONS", "UNA:+.? 'UNB+UNOC:3+1:500+2:500+250113:0800+7'UNH+1+MSCONS:D:04B:UN:2.4c'"),
        ("MSCONS", "UNB+UNOC:3+1+2+250113:0800+7'\r\nUNH+1+MSCONS:D:96A:ZZ'\r\n"),
        ("NEM12", "100,NEM12,202501140000,A,B\n"),
        ("Green Button", '<?xml version="1.0"?>\n<feed xmlns:espi="http://naesb.org/espi"></feed>'),
        ("SDAT", '<?xml version="1.0"?><rsm:ValidatedMeteredData_14 xmlns:rsm="http://www.strom.ch"/>'),
        ("PRIME", '<Report IdRpt="S02" IdPet="0" Version="3.1.c">\n<Cnc Id="C1"/></Report>'),
        ("XML", '<?xml version="1.0"?><invoice/>'),
    ],
)
def test_other_formats_are_refused_by_name(name, start):
    with pytest.raises(InputError, match=name):
        read(start)
