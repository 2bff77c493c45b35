"""The download, against a local server that answers as Open-Meteo's archive is documented to."""

import json
import threading
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp.weather import open_meteo
from clp.weather.models import District, WeatherUpload
from clp.weather.operations import upload_weather
from clp.weather.operations.downloads import download_missing
from clp.weather.queries.records import conditions
from portal.jobs.models import Job
from tests.support import make_user, run_jobs

pytestmark = pytest.mark.django_db
TODAY = date(2025, 3, 20)
KEY = "a-test-key"


class Archive(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        self.server.asked.append(query | {"path": url.path})
        status, body = self.server.answers.pop(0) if self.server.answers else (200, self.weather(query))
        if status:
            self.send_response(status)
            if status == 303:
                self.send_header("Location", f"https://elsewhere.example{self.path}")
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def weather(self, query):
        """The temperature is the UTC hour, and null from where the reanalysis ends."""
        times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h")
        values = [float(time.hour) if time.date() < self.server.known_until else None for time in times]
        hourly = {"time": list(times.strftime("%Y-%m-%dT%H:%M"))} | dict.fromkeys(
            query["hourly"].split(","), values
        )
        return {"utc_offset_seconds": 0, "hourly_units": {"temperature_2m": "°C"}, "hourly": hourly}

    def log_message(self, *_):
        pass


@pytest.fixture
def archive(monkeypatch):
    server = HTTPServer(("127.0.0.1", 0), Archive)
    server.asked, server.answers, server.known_until = [], [], date(2025, 3, 15)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("NGARKESA_OPEN_METEO_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("NGARKESA_OPEN_METEO_KEY", KEY)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(open_meteo, "RETRY", open_meteo.RETRY.new(backoff_factor=0))
    server.district = District.objects.create(name="Peja", key="peja", latitude=42.66, longitude=20.29)
    yield server
    server.shutdown()
    server.server_close()


def morning():
    download_missing(TODAY)
    run_jobs()
    return Job.objects.first()


def test_it_is_off_without_an_address(archive, monkeypatch, client_as):
    monkeypatch.delenv("NGARKESA_OPEN_METEO_URL")
    assert morning() is None
    asked = {"district": archive.district.pk, "first_day": "2025-01-01", "last_day": "2025-01-02"}
    assert "download is off" in client_as("dso").post("/weather/download/", asked).text
    assert not archive.asked


def test_it_asks_in_gmt_fills_only_gaps_and_asks_again_for_the_days_that_lag(archive):
    upload_weather(make_user("dso"), ContentFile(b"time,temp\n2025-03-14T01:00Z,-7", "own.csv"), "Peja")
    morning()
    expected = {
        "path": "/v1/archive",
        "latitude": "42.66",
        "timezone": "GMT",
        "end_date": "2025-03-19",
        "apikey": KEY,
    }
    assert expected.items() <= archive.asked[0].items()
    days = datetime(2025, 3, 14, tzinfo=UTC), datetime(2025, 3, 16, tzinfo=UTC)
    np.testing.assert_array_equal(
        conditions(archive.district, *days)[0], [0, -7, *range(2, 24)] + [np.nan] * 24
    )

    assert morning().status == "done"
    assert WeatherUpload.objects.count() == 2
    archive.known_until = date(2025, 3, 16)
    morning()
    assert archive.asked[-1]["start_date"] == "2025-03-15"
    assert conditions(archive.district, *days)[0, 24:].tolist() == list(range(24))


def test_a_busy_server_is_tried_again(archive):
    archive.answers = [(503, b""), (429, {"error": True, "reason": "Too many concurrent requests"})]
    assert morning().status == "done"
    assert WeatherUpload.objects.count() == 1


def hourly(**values):
    return {"hourly": {"time": ["2025-03-01T00:00"]} | values}


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((400, {"error": True, "reason": f"The key {KEY} is invalid"}), "400: The key … is invalid"),
        ((429, {"error": True, "reason": "Daily API request limit exceeded."}), "429: Daily API"),
        ((503, b"<html>Down</html>"), "503: Service Unavailable"),
        ((303, b""), "sends this request on to elsewhere.example. Ask"),
        ((None, None), "could not be reached"),
        ((200, b"<html>Sign in</html>"), "not the hourly weather"),
        ((200, hourly()), "not the hourly weather"),
        ((200, hourly(temperature_2m=[1, 2])), "not the hourly weather"),
        ((200, hourly(temperature_2m=[280])), "not the hourly weather"),
        ((200, hourly(temperature_2m=[1]) | {"utc_offset_seconds": 3600}), "not the hourly weather"),
    ],
)
def test_a_failure_stores_nothing_and_reaches_staff_without_the_key(
    archive, client_as, caplog, answer, cause
):
    archive.answers = [answer] * 3
    assert cause in str(morning().error)
    assert not WeatherUpload.objects.exists()
    desk = client_as("dso").get("/desk/").text
    assert "The weather download failed" in desk
    assert KEY not in desk + caplog.text


def test_staff_download_history(archive, client_as):
    asked = {"district": archive.district.pk, "first_day": "2020-02-28", "last_day": "2020-03-01"}
    client_as("dso").post("/weather/download/", asked)
    run_jobs()
    assert WeatherUpload.objects.get().values.shape == (6, 72)


@pytest.mark.parametrize(
    ("given", "has_key", "host"),
    [
        ("archive-api.open-meteo.com", True, "customer-archive-api.open-meteo.com"),
        ("archive-api.open-meteo.com", False, "archive-api.open-meteo.com"),
        ("customer-archive-api.open-meteo.com", True, "customer-archive-api.open-meteo.com"),
        ("own.open-meteo.com.example", True, "own.open-meteo.com.example"),
    ],
)
def test_a_key_goes_to_the_host_for_customers(monkeypatch, given, has_key, host):
    monkeypatch.setenv("NGARKESA_OPEN_METEO_URL", f"https://{given}/")
    assert open_meteo.archive_url(has_key=has_key) == f"https://{host}/v1/archive"


def test_the_limit_for_a_minute_is_waited_out(archive, monkeypatch):
    refusal = {
        "error": True,
        "reason": "Minutely API request limit exceeded. Please try again in one minute.",
    }
    archive.answers = [(429, refusal)] * 100
    waits_s = []

    def sleep(seconds):
        waits_s.append(seconds)
        archive.answers.clear()

    monkeypatch.setattr(open_meteo, "time", SimpleNamespace(sleep=sleep))
    assert (morning().status, waits_s) == ("done", [60])


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_an_export_with_other_tables_gives_its_hours(line_end):
    tables = [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n42.7,21.1,600,0,GMT,GMT",
        "time,temperature_2m (°C)\n2025-03-02T12:15,20.0",
        "time,temperature_2m (°C)\n2025-03-01T00:00,30.0\n2025-03-01T00:15,30.0",
        "time,temperature_2m (°C)\n2025-03-01T00:00,1.5\n2025-03-01T01:00,-0.5",
        "time,temperature_2m_max (°C),sunrise (iso8601)\n2025-03-01,9.0,2025-03-01T05:12\n",
    ]
    export = "\n\n".join(tables).replace("\n", line_end).encode()
    upload_weather(make_user("dso"), ContentFile(export, "open-meteo.csv"), "Peja")
    stored = WeatherUpload.objects.get()
    assert stored.values[0].tolist() == [1.5, -0.5]
    assert stored.size_bytes == len(export)
