from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp.weather.models import District, WeatherUpload
from clp.weather.operations import upload_weather, withdraw_weather
from clp.weather.queries import climate_of
from clp.weather.queries.records import conditions
from portal.calendar.calc import KOSOVO_ZONE, Holidays, hours_between
from portal.errors import InputError
from tests.support import make_user, shared

pytestmark = pytest.mark.django_db
WEEK = hours_between(date(2025, 1, 6), date(2025, 1, 13), KOSOVO_ZONE, Holidays.of([date(2025, 1, 1)]))


def upload(text, district="Peja", **options):
    content = text if isinstance(text, bytes) else text.encode()
    return upload_weather(make_user("dso"), ContentFile(content, "weather.csv"), district, **options)


def steady(district, temperature_c, hours=slice(None), **options):
    table = pd.DataFrame({"time": WEEK.utc_labels()[hours], "temperature": temperature_c})
    return upload(table.to_csv(index=False), district, **options)[0]


def test_open_meteos_export_is_read_on_its_own_clock_with_its_place_and_credit(client_as):
    path = shared("data", "weather", "prishtina-open-meteo.csv")
    (stored,) = upload(path.read_bytes(), "Prishtina")
    expected = pd.read_csv(path, skiprows=3)
    assert stored.start == datetime(2023, 1, 1, tzinfo=UTC)
    np.testing.assert_array_equal(stored.values[:5], expected.iloc[:, [1, 4, 6, 2, 3]].to_numpy().T)
    assert (stored.district.latitude, stored.district.longitude) == (42.7065, 21.137371)
    assert "Open-Meteo.com" in client_as("ero").get("/weather/").text


def test_londons_unsorted_file_keeps_its_two_gaps():
    (stored,) = upload(shared("data", "london", "temperature.csv").read_bytes(), "London", zone="UTC")
    assert stored.values[0, :2].tolist() == [7.01, 7.49]
    assert (stored.values.shape[1], np.isnan(stored.values[0]).sum()) == (8760, 2)


def test_an_export_with_an_offset_and_other_units():
    head = "latitude,longitude,elevation,utc_offset_seconds\n42.6,20.3,500,7200\n\n"
    (stored,) = upload(f"{head}time,temperature_2m (°F),wind_speed_10m (m/s)\n2025-01-06T02:00,50,10")
    assert stored.start == datetime(2025, 1, 6, tzinfo=UTC)
    assert stored.values[[0, 2], 0].tolist() == [10, 36]


def test_one_file_holds_several_districts_the_long_day_and_half_hours():
    rows = [
        f"{name},2025-10-26 {time},{n},1"
        for n, time in enumerate(["02:00", "02:30", "02:00", "02:30"])
        for name in ("Pejë", "Prizren")
    ]
    peja, prizren = upload("\n".join(["district,time,temp,rain", *rows]), "")
    assert peja.values[[0, 3]].tolist() == prizren.values[[0, 3]].tolist() == [[0.5, 2.5], [2, 2]]
    assert steady(" PEJE", 1).district == peja.district != prizren.district


@pytest.mark.parametrize(
    ("row", "district", "cause"),
    [
        ("2025-01-06 01:00,1", "", "Name the district"),
        ("2025-01-06 00:00,2", "Peja", "Row 3: This time comes twice"),
        ("2025-01-06 01:00,275", "Peja", "Row 3: The temperature is not between"),
        ("2025-01-06 01:00,cold", "Peja", "Row 3"),
        (f"{date.today() + timedelta(days=5)} 12:00,1", "Peja", "Upload it as a forecast"),
    ],
)
def test_a_bad_file_is_refused_whole(row, district, cause):
    with pytest.raises(InputError, match=cause):
        upload(f"time,temperature\n2025-01-06 00:00,1\n{row}", district)
    assert not District.objects.exists()


def test_districts_are_weighted_by_customers_and_a_gap_in_one_makes_no_jump():
    assert climate_of(WEEK) is None
    steady("Peja", 10)
    steady("Prizren", 2, slice(0, 120))
    steady("Peja", 30, is_forecast=True)
    climate = climate_of(WEEK, {"peja": 3, "Prizren": 1, "Gjilan": 5})
    assert climate.actual.temperature_c == pytest.approx(8)
    assert [finding.code for finding in climate.findings] == ["short-normal", "district-without-weather"]
    assert climate_of(WEEK).actual.temperature_c == pytest.approx(6)


def test_corrections_overlay_and_can_be_withdrawn():
    first, second = steady("Peja", 10), steady("Peja", 4, slice(0, 1))
    assert conditions(first.district, first.start, first.end)[0, :2].tolist() == [4, 10]
    withdraw_weather(make_user("dso"), second, "Wrong station")
    assert [climate_of(WEEK, as_of=as_of).actual.temperature_c[0] for as_of in (second.pk, None)] == [4, 10]


def test_weather_goes_in_and_out_through_the_api(client_as):
    client = client_as("dso")
    sent = {"district": "Peja", "rows": [{"time": "2025-01-05T23:00Z", "temperature_c": -3.5}]}
    assert client.post("/api/v1/weather/uploads/", sent, "application/json").json()[0]["district"] == "Peja"
    rows = client.get("/api/v1/weather/?district=peja&first_day=2025-01-06").json()["rows"]
    assert [row["temperature_c"] for row in rows] == [-3.5] + [None] * 23
    assert client.get("/api/v1/weather/?district=nowhere").status_code == 404
    assert client.get("/weather/?district=x").status_code == 400
    assert client.get(WeatherUpload.objects.get().get_absolute_url()).status_code == 200


def test_a_district_needs_a_new_name_and_both_coordinates(client_as):
    client, url = client_as("dso"), "/weather/districts/new/"
    assert "both latitude and longitude" in client.post(url, {"name": "Peja", "latitude": 42}).text
    assert "no values" in client.post(url, {"name": "Peja"}, follow=True).text
    assert "already a district" in client.post(url, {"name": "PEJA"}).text
