from datetime import date

import numpy as np
import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp import synthetic
from clp.weather.duties import duties
from clp.weather.models import TOTAL
from clp.weather.operations import make_forecast, start_study, upload_weather
from clp.weather.operations.forecasts import expected_today
from clp.weather.queries import group_forecasts
from clp.weather.queries.results import studies
from portal.errors import InputError
from tests.clp.support import build, done, load_register, open_cycle, publish, span, store_readings
from tests.support import make_user, run_jobs

pytestmark = pytest.mark.django_db
# Ten like homes, five of them metered, and one plant.
REGISTER = "\n".join(
    [
        "meter,tariff_group,annual_kwh,district",
        *(f"h{n},5,5000,Peja" for n in range(10)),
        "plant,2,876000,Prizren",
    ]
)
YEAR = pd.date_range("2024-12-31 23:00", periods=8760, freq="h", tz="UTC")
WEEK = date(2026, 1, 12), date(2026, 1, 18)


def upload(temperature, district="Peja", **options):
    text = temperature.rename("temperature").rename_axis("time").to_csv(float_format="%.4f")
    return upload_weather(make_user("dso"), ContentFile(text.encode(), "weather.csv"), district, **options)


@pytest.fixture
def cycle():
    """A home uses 1 kW, and 0.1 more for each degree that the last three hours or so were below 16 °C."""
    ids, cycle = load_register(REGISTER), open_cycle()
    cycle.temperature = pd.Series(synthetic.temperature_c(YEAR), YEAR)
    home = 1 + 0.1 * (16 - cycle.temperature.ewm(alpha=0.28).mean()).clip(lower=0)
    kwh = {f"h{n}": home for n in range(5)} | {"plant": np.full(8760, 100.0)}
    store_readings({ids[meter]: span(cycle.start, values) for meter, values in kwh.items()})
    return cycle


@pytest.fixture
def study(cycle):
    upload(cycle.temperature)
    done(start_study(make_user("dso"), build(cycle)))
    return studies().get()


def steady_forecast(temperature_c):
    hours = pd.date_range("2026-01-01", "2026-01-19", freq="h", tz="UTC")
    upload(pd.Series(temperature_c, hours, float), is_forecast=True)


def test_a_forecast_follows_the_planted_law_for_the_whole_population(study):
    steady_forecast(-2)
    forecast = make_forecast(None, study, *WEEK)
    homes, plant = (group_forecasts(forecast)[code] for code in ("household-1", "10kv-5"))
    assert homes.expected_kwh.mean() == pytest.approx(10 * (1 + 0.1 * 18), rel=0.02)
    assert (homes.low_kwh <= homes.expected_kwh).all()
    assert (homes.annual_kwh, len(homes.high_kwh)) == (50_000, 168)
    assert plant.expected_kwh == pytest.approx(100)
    assert forecast.arrays[TOTAL][0] == pytest.approx(homes.expected_kwh + 100)
    colder = group_forecasts(make_forecast(None, study, *WEEK, shift_c=-3))["household-1"]
    assert (colder.expected_kwh - homes.expected_kwh).mean() == pytest.approx(3, rel=0.05)
    assert study.arrays_of("household-1")["heating_kwh"] == pytest.approx(0.1, rel=0.1)


def test_a_cycle_colder_than_normal_has_a_lower_profile_at_normal_weather(cycle):
    upload(cycle.temperature)
    upload((cycle.temperature + 4).shift(-365, "D"))
    done(start_study(None, build(cycle)))
    arrays = studies().get().arrays_of("household-1")
    winter = (arrays["normal_kwh"] - arrays["typical_kwh"])[[11, 0, 1], 0].mean()
    assert winter == pytest.approx(-0.1 * 2, abs=0.04)


def test_scenarios_replay_a_past_year_or_the_normal_and_say_what_they_lack(study, cycle):
    replayed = make_forecast(None, study, *WEEK, "year", 2025)
    came = cycle.temperature["2025-01-11 23:00":].iloc[:168]
    assert replayed.arrays["temperature c"] == pytest.approx(came.to_numpy(), abs=1e-4)
    long_day = make_forecast(None, study, date(2026, 10, 25), date(2026, 10, 25), "normal", shift_c=-20)
    assert long_day.arrays["household-1"].shape == (3, 25)
    assert "short-normal" in [finding.code for finding in long_day.findings]
    for weather, year, cause in [
        ("forecast", None, "no temperature for 2026-01-12"),
        ("year", 2001, "no temperature"),
        ("year", None, "Name the year"),
    ]:
        with pytest.raises(InputError, match=cause):
            make_forecast(None, study, *WEEK, weather, year)
    steady_forecast(-30)
    assert [finding.code for finding in make_forecast(None, study, *WEEK).findings] == ["beyond-measured"]


def test_a_forecast_that_names_no_year_is_measured_again_after_new_temperatures(study):
    steady_forecast(-2)
    forecast = make_forecast(None, study, *WEEK)
    forecast.refresh_from_db()
    steady_forecast(6)
    # A home uses 2.8 kW at -2 °C and 2 kW at 6 °C.
    before_kwh = forecast.arrays["household-1"][0].sum()
    assert expected_today(forecast)["household-1"].sum() == pytest.approx(before_kwh * 2 / 2.8, rel=0.02)


def test_without_weather_the_fit_is_refused(cycle):
    job = start_study(None, build(cycle))
    run_jobs()
    job.refresh_from_db()
    assert "Upload the weather first" in str(job.error)


def test_outsiders_see_only_published_groups_with_enough_customers_and_no_total(study, client_as):
    forecast, supplier = make_forecast(None, study, *WEEK, "normal"), client_as("supplier")
    page = forecast.get_absolute_url()
    assert [supplier.get(url).status_code for url in (page, f"/api/v1{page}")] == [404, 404]
    assert supplier.get("/api/v1/forecasts/").json() == []
    publish(study.build)
    assert {row["group"] for row in supplier.get(f"/api/v1{page}").json()["rows"]} == {"household-1"}
    assert {row["group"] for row in client_as("ero").get(f"/api/v1{page}").json()["rows"]} == {
        "household-1",
        "10kv-5",
        "(all)",
    }
    assert "10kv" not in supplier.get(page).text
    for code in ("10kv-5", TOTAL):
        assert [supplier.get(url, {"group": code}).status_code for url in (page, f"/api/v1{page}")] == [
            400,
            400,
        ]
    assert {code: group.is_open for code, group in group_forecasts(forecast).items()} == {
        "household-1": True,
        "10kv-5": False,
    }


def test_staff_forecast_through_the_form_and_the_api(study, client_as):
    client, asked = client_as("dso"), {"first_day": WEEK[0], "last_day": WEEK[1], "weather": "forecast"}
    assert "no temperature for" in client.post("/forecasts/new/", asked | {"study": study.pk}).text
    steady_forecast(0)
    assert "Hourly load" in client.post("/forecasts/new/", asked | {"study": study.pk}, follow=True).text
    assert client.post("/api/v1/forecasts/new/", asked).json()["scenario"] == "Uploaded temperature forecast"
    for wrong in ({"study": 0}, {"shift_c": "nan"}, {"last_day": "9999-12-31"}, {"last_day": "2025-01-01"}):
        assert client.post("/api/v1/forecasts/new/", asked | wrong).status_code == 400
    url = study.get_absolute_url()
    assert "Back-test in July" in client.get(url, {"group": "10kv-5", "month": 7}).text
    assert client.get(url, {"month": 13}).status_code == 400
    assert len(client.get(f"/api/v1{url}?table=normal-days").json()["rows"]) == 2 * 864
    assert client.get(f"/api/v1{url}?format=xlsx").content.startswith(b"PK")


def test_the_duty_names_the_districts_without_weather(cycle):
    def state(today):
        (duty,) = duties(today)
        return duty.state_on(today), str(duty.detail)

    assert state(date(2025, 1, 5)) == ("standing", "")
    upload(cycle.temperature)
    upload(cycle.temperature[:"2025-06-01"], "Prizren")
    assert state(date(2025, 6, 5)) == ("standing", "")
    assert state(date(2025, 9, 1)) == ("overdue", "Temperature is missing for Prizren.")
    upload(cycle.temperature, "Prizren")
    assert state(date(2026, 2, 1)) == ("done", "")
