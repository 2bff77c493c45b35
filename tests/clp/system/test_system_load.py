from datetime import date

import numpy as np
import pytest
from django.core.files.base import ContentFile
from django.db import IntegrityError

from clp.system.models import LoadUpload
from clp.system.operations import upload_load, withdraw_load
from clp.system.queries import system_load
from portal.errors import InputError
from tests.support import make_user

pytestmark = pytest.mark.django_db
HEADER = "start,inflow_mwh,generation_mwh,outflow_mwh"
DAY = date(2025, 1, 6), date(2025, 1, 7)
TWO_HOURS = ["2025-01-06 00:00,10,2,1", "2025-01-06 01:00,20,0,0"]


def csv(rows, header=HEADER):
    return ContentFile("\n".join([header, *rows]).encode(), "load.csv")


def upload(rows, header=HEADER, **options):
    return upload_load(make_user("dso"), csv(rows, header), **options)


def test_load_is_inflow_plus_generation_less_outflow_and_a_blank_is_not_zero():
    upload([*TWO_HOURS, "2025-01-06 02:00,20,,0"])
    np.testing.assert_array_equal(system_load(*DAY).kwh, [11_000, 20_000] + [np.nan] * 22)


def test_quarters_in_mw_with_end_stamps_make_an_hour_only_when_all_four_are_there():
    rows = [
        f"2025-01-06 {time},{mw},400,0"
        for time, mw in [("00:15", 4), ("00:30", 8), ("00:45", 4), ("01:00", 4), ("01:15", 4)]
    ]
    upload(rows, "time,Inflow (MW),generation kW,outflow_mw", end_stamps=True)
    load = system_load(*DAY)
    np.testing.assert_array_equal(load.kwh[:2], [5400, np.nan])
    assert load.quarter_kw[1] == 8400


def test_the_long_day_has_25_hours():
    upload([f"2025-10-26 {hour:02}:00,{n},0,0" for n, hour in enumerate([0, 1, 2, *range(2, 24)])])
    assert system_load(date(2025, 10, 26), date(2025, 10, 27)).kwh.tolist() == list(range(0, 25_000, 1000))


def test_a_header_that_says_utc_sets_the_clock():
    upload(TWO_HOURS, HEADER.replace("start", "start_utc"))
    np.testing.assert_array_equal(system_load(*DAY).kwh[:3], [np.nan, 11_000, 20_000])


def test_a_correction_overlays_a_withdrawal_uncovers_and_the_past_stays_readable():
    first = upload(TWO_HOURS)
    second = upload(["2025-01-06 00:00,15,,"], step_minutes=60)
    assert "corrects: 4." in str(second.notes[-1])
    withdraw_load(make_user("dso"), second, "Wrong day")
    assert [system_load(*DAY, as_of).kwh[0] for as_of in (first.pk, second.pk, None)] == [
        11_000,
        16_000,
        11_000,
    ]
    assert np.isnan(system_load(*DAY, 0).kwh).all()
    with pytest.raises(InputError, match="already withdrawn"):
        withdraw_load(make_user("dso"), second, "Again")
    with pytest.raises(IntegrityError, match="append-only"):
        LoadUpload.objects.update(name="other")


@pytest.mark.parametrize(
    ("rows", "header", "cause"),
    [
        (TWO_HOURS, "start,inflow,generation,outflow", "must name its unit"),
        (["2025-01-06 00:00,1,1"], "start,inflow_mwh,generation_mwh", "lacks these columns: outflow"),
        (TWO_HOURS[:1], HEADER, "Choose the interval"),
        ([*TWO_HOURS, TWO_HOURS[0]], HEADER, "Row 4"),
        ([*TWO_HOURS, "2025-01-06 02:00,-1,0,0"], HEADER, "Row 4"),
        ([*TWO_HOURS, "2025-01-06 05:10,1,0,0"], HEADER, "Row 4: The time does not fit"),
        ([*TWO_HOURS, "2095-01-06 02:00,1,0,0"], HEADER, "Row 4: The time is in the future"),
        ([*TWO_HOURS, "2025-01-06 02:00,900000,0,0"], HEADER, "Check the unit"),
        (["2025-01-06 00:00,,,", "2025-01-06 01:00,,,"], HEADER, "no values"),
    ],
)
def test_a_bad_file_is_refused_whole_with_its_cause(rows, header, cause):
    with pytest.raises(InputError, match=cause):
        upload(rows, header)
    assert not LoadUpload.objects.exists()


def test_the_api_takes_rows_or_a_file_and_its_download_can_be_uploaded_again(client_as):
    client, url = client_as("dso"), "/api/v1/system-load/"
    row = {"start": "2025-01-05T23:00:00Z", "inflow_mwh": 1.234, "generation_mwh": 0, "outflow_mwh": 0}
    assert (
        client.post(f"{url}uploads/", {"rows": [row], "step_minutes": 60}, "application/json").status_code
        == 201
    )
    rows = client.get(url, {"first_day": "2025-01-06"}).json()["rows"]
    assert [row["system_mwh"] for row in rows] == [1.234] + [None] * 23
    again = ContentFile(client.get(url, {"format": "csv"}).content, "again.csv")
    assert client.post(f"{url}uploads/", {"file": again}).status_code == 201
    assert client.get(url, {"first_day": "2025-01-06"}).json()["rows"] == rows
    assert client.post(f"{url}uploads/", {}).status_code == 400
    assert client.post(f"{url}uploads/", {"file": csv(TWO_HOURS), "zone": "Mars"}).status_code == 400


@pytest.mark.parametrize(
    "query", ["first_day=x", "last_day=9999-12-31", "first_day=2025-02-01&last_day=2025-01-01", "as_of=-1"]
)
def test_a_bad_query_is_a_400(client_as, query):
    client = client_as("ero")
    assert [
        client.get(f"{url}?{query}").status_code for url in ("/system-load/", "/api/v1/system-load/")
    ] == [400, 400]


def test_staff_upload_on_the_page_and_only_they_withdraw(client_as):
    dso = client_as("dso")
    assert "Upload system load" in dso.get("/desk/").text
    receipt = dso.post("/system-load/new/", {"file": csv(TWO_HOURS), "zone": "UTC"}).url
    assert "20.00 <small>MW" in client_as("kostt").get("/system-load/").text
    assert b"".join(dso.get(f"{receipt}file/").streaming_content).endswith(b"20,0,0")
    assert client_as("ero").post(receipt, {"reason": "No"}).status_code == 403
    assert "Wrong clock" in dso.post(receipt, {"reason": "Wrong clock"}, follow=True).text
    assert "no values for this period" in dso.get("/system-load/").text
