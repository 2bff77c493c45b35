import io
import zipfile

import pytest
from django.core.management import CommandError, call_command

from clp.metering.reader import Options, preview, read_files
from portal.errors import InputError
from tests.reader.support import WINTER, asked, begins, plain_lines, quarters, read, truth
from tests.support import ngarkesa


def test_the_unit():
    assert asked(quarters("time,value", [1, 2]))[0] == "unit"
    assert asked(quarters("time,A+", [120, 80]))[0] == "unit"
    assert read(quarters("time,value", [1000, 2000]), unit="w").kwh == [0.25, 0.5]
    assert read(quarters("time,kWh,kW", ["1,8", "2,4"]), unit="kW").kwh == [2, 1]


def test_the_column():
    lines = quarters("time,Netzbezug kWh,Verbrauch kWh", ["1,5", "2,4"])
    assert asked(lines) == asked(lines, column="x") == ("column", ["Netzbezug kWh", "Verbrauch kWh"])
    assert read(lines, column="verbrauch kwh").kwh == [5, 4]


def test_the_kind_of_row():
    lines = ["time,channel,kWh", *(f"2025-01-13 10:{m},{c},{c + 4}" for m in ("00", "15") for c in (1, 2))]
    assert asked(lines) == ("column", ["1", "2"])
    assert read(lines, column="2").kwh == [6, 6]


def test_the_meter_column():
    lines = quarters("time,POD,meter,kWh", ["P1,M1,1", "P1,M1,2"])
    assert list(read(lines).meters) == ["P1"]
    assert list(read(lines, meter_column="meter").meters) == ["M1"]


def test_the_meters_name():
    lines = quarters("time,kWh", [1, 2])
    assert list(read(lines, name="in/0042.csv.gz").meters) == ["0042"]
    assert list(read(["Njehsori: 0077", *lines]).meters) == ["0077"]
    assert list(read(["Njehsori,0077", *lines], meter="x").meters) == ["x"]


def test_values_that_only_rise():
    lines = quarters("time,kWh", [5000, 5001, 5003, 5003.5, 5005, 5006])
    assert asked(lines) == ("cumulative", [True, False])
    assert read(lines, cumulative=True).kwh == [1, 2, 0.5, 1.5, 1]
    assert read(lines, cumulative=False).kwh[0] == 5000


def slashed(*days, form="%d/%m/%Y"):
    return [
        "meter,time,kWh",
        *(f"m,{begins(r):{form} %R},{r[3]}" for d in days for r in truth(WINTER.replace(day=d), 1)),
    ]


def test_the_date_order():
    assert asked(slashed(2)) == asked(slashed(2, 5)) == ("date_order", ["dmy", "mdy"])
    expected = truth(WINTER.replace(day=2), 1)
    assert read(slashed(2), date_order="dmy").rows() == read(slashed(2, form="%d.%m.%Y")).rows() == expected
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert read(slashed(2, 3, form=form)).rows()[:96] == expected
        assert read(slashed(2, form=form), slashed(3, form=form)).rows()[:96] == expected
        assert read(slashed(2, form=form), slashed(20, form=form)).rows()[:96] == expected


def test_the_decimal_mark(monkeypatch):
    lines = ["time;Wh", "2025-01-13 10:00;1.234", "2025-01-13 10:15;987"]
    assert asked(lines) == ("decimal", ["point", "comma"])
    assert read(lines, decimal="comma").kwh == [1.234, 0.987]
    monkeypatch.setattr("portal.tables.decoding.FIRST_BYTES", 40)
    assert read([*lines, "2025-01-13 10:30;0,5"]).kwh == [1.234, 0.987, 0.0005]


def test_stamps_are_starts_unless_something_says_otherwise():
    lines = quarters("time,kWh", [1, 2])
    assert "start was assumed" in read(lines).notes
    assert (read(lines).brief[0][0], read(lines, stamps="end").brief[0][0]) == ("09:00", "08:45")


def test_bad_options_name_their_field():
    for name in ("zone", "file_zone", "unit", "stamps"):
        with pytest.raises(InputError) as error:
            Options(**{name: "nonsense"})
        assert error.value.field == name


def test_members_of_a_zip_count_by_name():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("day10.csv", "\n".join(quarters("time,kWh", [7, 8])))
        archive.writestr("day9.csv", "\n".join(quarters("time,kWh", [1, 2, 3])))
        archive.writestr("__MACOSX/._day9.csv", b"\x00\x05")
    assert read(packed.getvalue(), meter="m").kwh == [7, 8, 3]


def test_a_preview_reads_a_first_part_and_says_what_it_understood(tmp_path, monkeypatch):
    monkeypatch.setattr("clp.metering.reader.intake.PREVIEW_CELLS", 1000)
    path = tmp_path / "f"
    path.write_text("\n".join(plain_lines([r for m in "abcd" for r in truth(WINTER, 50, meter=m)])))
    shares = []
    with (
        preview(path, "f.csv", Options()) as part,
        read_files([(path, "f.csv")], Options(), shares.append) as whole,
    ):
        assert (part.partial, whole.partial) == (True, False)
        assert (part.meter_names[0], whole.meter_names) == ("a", list("abcd"))
        assert len(part.meter_names) < 4
        assert part.signature == whole.signature
        assert whole.first_row("b") == ("f.csv", 4802)
        said = {str(label): str(value) for label, value in part.understood[0].items}
    assert (said["Layout"], said["Unit"], said["Time zone"]) == (
        "A row per reading",
        "kWh",
        "Kosovo time",
    )
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_command(tmp_path):
    path = tmp_path / "=a,b.csv"
    path.write_text("\n".join(quarters("time,value", [10, "", 0.000001, 0])))
    with pytest.raises(CommandError, match="--unit kWh"):
        call_command("read", path)
    done = ngarkesa("read", path, "--unit", "kWh")
    assert done.stdout.splitlines() == [
        "meter,start_utc,minutes,kwh",
        '"\'=a,b",2025-01-13T09:00:00Z,15,10',
        '"\'=a,b",2025-01-13T09:30:00Z,15,0.000001',
        '"\'=a,b",2025-01-13T09:45:00Z,15,0',
    ]
    assert "start was assumed" in done.stderr


@pytest.mark.parametrize("unit", ["K Wh", "kW h", "kW·h", "kW-hr", "KWH", "k_wh", "（kWh）"])
def test_spellings_of_a_kilowatt_hour(unit):
    assert read(quarters(f"time,Energy {unit}", [1, 2])).kwh == [1, 2]


def test_words_of_ours_in_meters_names():
    assert list(read(quarters("time,Meter A,Meter E,Total", ["1,2,3", "2,2,4"]), unit="kWh").meters) == [
        "Meter A",
        "Meter E",
    ]
    assert list(read(quarters("time,meter,kWh", ["Total Kosova,1", "Total Kosova,2"])).meters) == [
        "Total Kosova"
    ]
    assert read(quarters("time,M1 (kWh),M2 (kW),remark", ["1,4,ok", "2,8,ok"])).kwh == [1, 2, 1, 2]


def test_a_reading_type_that_is_a_status_splits_nothing():
    assert read(quarters("time,kWh,Reading type", ["1,Actual", "2,Estimated", "3,Actual"])).kwh == [1, 2, 3]


def test_a_lone_reading_takes_the_files_interval_and_says_so():
    found = read([*plain_lines(truth(WINTER, 1, 30)), "z,2025-01-13 10:00,5"])
    assert (found.brief[-1], found.codes) == (("09:00", 30, 5), ["interval_assumed"])


def test_headers_that_could_mean_two_things_are_asked_about():
    assert asked(quarters("time,kWh delivered,kWh received", ["1,0", "2,0"]))[0] == "column"
    assert asked(quarters("time,kWh x 1000", [1, 2]))[0] == "unit"


def test_an_id_that_counts_rows_is_no_meter():
    assert list(read(quarters("time,id,kWh", ["1,5", "2,4", "3,6", "4,5"])).meters) == ["m"]


@pytest.mark.parametrize(
    "values", [[4, "", "", "", 4], [4, "", 4, "", 4], [4, 4, "", 4, "", 4, "", 4, "", 4]]
)
def test_a_few_blanks_do_not_lengthen_the_interval(values):
    assert {(minutes, kwh) for _, minutes, kwh in read(quarters("time,kW", values)).brief} == {(15, 1)}
