import csv
import io
import shlex
import zipfile

import pandas as pd
import pytest
from django.core.management import call_command

from tests.reader.support import read
from tests.support import shared


def run(*arguments):
    out = io.StringIO()
    call_command("read", *arguments, stdout=out, stderr=io.StringIO())
    return pd.read_csv(io.StringIO(out.getvalue()), dtype={"meter": str})


@pytest.mark.parametrize("number", range(14))
def test_operators_exports_read_as_expected(number):
    with shared("data", "layouts", "expected.csv").open() as file:
        expected = list(csv.DictReader(file))[number]
    found = run(shared("data", "layouts", expected["file"]), *shlex.split(expected["options"]))
    assert (found.meter.nunique(), len(found)) == (int(expected["meters"]), int(expected["readings"]))
    assert found.start_utc.min() == expected["first_start_utc"]
    assert found.kwh.sum() == pytest.approx(float(expected["total_kwh"]), abs=1e-4)


def test_a_register_agrees_with_the_use_beside_it():
    path, options = shared("data", "layouts", "at_graz_registers_obis.csv"), {"unit": "kWh", "stamps": "end"}
    register = read(path, column="Zaehlerstand Gesamt - 1.8.0", **options)
    use = {row[1]: row[3] for row in read(path, column="Verbrauch Gesamt - 1.8.0", **options).rows()}
    assert len(register.rows()) > 2900
    # The file rounds a few readings to whole kWh, which shows only where the register then falls.
    errors = [abs(kwh - use.get(start, 0)) for _, start, _, kwh in register.rows()]
    assert max(errors) < 0.51
    assert sum(error > 1e-6 for error in errors) < len(errors) / 100
    assert "register_step" in register.codes


def test_buildings_scaled_to_1000_kwh():
    for path in shared("data", "buildings").glob("pieg_school_[sm]*"):
        assert sum(read(path).kwh) == pytest.approx(1000, abs=0.01)


def test_hourly_buildings_match_pandas():
    for path in shared("data", "buildings").glob("bdg1_*"):
        assert read(path, unit="kWh", file_zone="UTC").kwh == pytest.approx(
            pd.read_csv(path).energy.dropna().tolist(), abs=1e-6
        )


def test_london_reads_alike_singly_and_as_a_zip():
    paths, packed = sorted(shared("data", "london", "meters").iterdir())[:3], io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path in paths:
            archive.write(path, path.name)
    singly = read(*paths, file_zone="UTC").rows()
    assert singly == read(packed.getvalue(), file_zone="UTC").rows()
    first = pd.read_csv(paths[0]).dropna()
    starts = pd.to_datetime(first.tstp, format="%m/%d/%Y %H:%M", utc=True)
    assert [row[1] for row in singly if row[0] == "MAC000002"] == starts.tolist()
