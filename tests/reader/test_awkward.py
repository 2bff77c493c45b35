"""Small invented files, one for each kind of export that was once misread or refused."""

import csv
import shlex
from pathlib import Path

import pytest
from django.core.management import CommandError

from clp.metering.calc.spans import Quality
from tests.reader.support import read
from tests.reader.test_real_files import run

FOLDER = Path(__file__).parent / "awkward"
EXPECTED = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))
ANSWERS = {
    "export_returned.csv": ["--map", "Active energy Wh (A)=import", "--map", "Returned energy Wh (A)=export"]
}


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda expected: expected["file"])
def test_each_file_gives_what_its_table_says(expected):
    arguments = [FOLDER / expected["file"], *shlex.split(expected["options"])]
    if expected["also_right"] == "a refusal":
        with pytest.raises(CommandError, match="has not come yet"):
            run(*arguments)
        return
    if expected["file"] in ANSWERS:
        with pytest.raises(CommandError, match="Answer with: --map"):
            run(*arguments)
    found = run(*arguments, *ANSWERS.get(expected["file"], []))
    assert (found.meter.nunique(), len(found)) == (int(expected["meters"]), int(expected["readings"]))
    assert found.start_utc.min() == expected["first_start_utc"]
    assert found.kwh.sum() == pytest.approx(float(expected["total_kwh"]), abs=1e-4)
    assert expected["meter_names"] in ("", ", ".join(found.meter.unique()))


@pytest.mark.parametrize(("name", "count"), [("status_e_matur.csv", 6), ("estimate_column_en.csv", 24)])
def test_only_estimates_are_marked_as_such(name, count):
    [meter] = read(FOLDER / name).meters.values()
    [[span]] = meter.channels.values()
    assert (span.quality == Quality.ESTIMATED).sum() == count
