"""Real readings of 222 London households, against typical days worked out elsewhere."""

import io
import zipfile

import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp.metering.models import Hold
from clp.metering.queries.findings import tasks
from clp.profiles.models import Build, Cycle
from clp.profiles.queries.checks import profile_findings
from portal.calendar.models import Calendar
from tests.support import ngarkesa, run_jobs, shared

pytestmark = pytest.mark.slow
KEYS = ["group", "month", "day_type", "hour"]


def assert_as_expected(source):
    expected = pd.read_csv(shared("data/london/expected-typical-days.csv")).set_index(KEYS).sort_index()
    found = pd.read_csv(source).set_index(KEYS).sort_index()
    pd.testing.assert_frame_equal(found[["kwh", "customers"]], expected, rtol=0, atol=1e-6)


def test_the_command_needs_no_database(tmp_path):
    london = shared("data/london")
    result = ngarkesa(
        *("profiles", *london.glob("meters/*.gz"), "--register", london / "register.csv"),
        *("--holidays", london / "holidays.csv", "--year", 2013, "--zone", "Europe/London"),
        *("--file-zone", "UTC", "--out", tmp_path / "out"),
        NGARKESA_HOME=str(tmp_path / "home"),
    )
    assert result.returncode == 0, result.stderr
    assert_as_expected(tmp_path / "out/typical-days.csv")
    year = pd.read_csv(tmp_path / "out/year.csv")
    assert list(year) == ["group", "start_utc", "start_local", "kwh", "normalised_kwh"]
    assert set(year.groupby("group").size()) == {8760}
    assert not (tmp_path / "home").exists()


def test_one_zip_in_the_site_gives_the_same_numbers(client_as):
    london, dso, packed = shared("data/london"), client_as("dso"), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path in london.glob("meters/*.gz"):
            archive.write(path, f"meters/{path.name}")

    def file(name):
        return ContentFile((london / name).read_bytes(), name)

    dso.post("/register/upload/", {"file": file("register.csv"), "changes_from": "2026-01-01"})
    run_jobs()
    dso.post("/holidays/upload/", {"name": "England", "file": file("holidays.csv")})
    england = Calendar.objects.get(name="England").pk
    dso.post(
        "/cycles/new/",
        {"name": "London", "year": 2013, "month": 1, "zone": "Europe/London", "calendar": england},
    )
    preview = dso.post(
        f"/cycles/{Cycle.objects.get().pk}/upload/", {"exports": ContentFile(packed.getvalue(), "london.zip")}
    )
    dso.post(preview["Location"], {"file_zone": "UTC", "import": ""})
    run_jobs()
    assert_as_expected(io.BytesIO(dso.get(f"/cycles/builds/{Build.objects.get().pk}/download/").content))
    assert not Hold.objects.exists()
    assert tasks().count() == 8
    # Real households, with their holidays and empty weeks, raise no error at the gate.
    assert list(profile_findings(list(Build.objects.get().profiles.all()))) == []
