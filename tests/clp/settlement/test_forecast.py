from datetime import date

import numpy as np
import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp import synthetic
from clp.settlement.models import Agreement
from clp.settlement.parameters import WEATHER_SHAPES
from clp.weather.operations.forecasts import make_forecast
from clp.weather.operations.records import upload_weather
from clp.weather.operations.studies import start_study
from clp.weather.queries.results import studies
from portal.jobs.models import Job
from portal.parameters.operations import set_value
from portal.safeguards.queries import changes_under
from tests.clp import support as clp
from tests.clp.settlement.support import (
    CONTRACTS,
    LONG_DAY,
    MEMBERSHIPS,
    codes_of,
    kwh_of,
    local_hours,
    send,
    settle,
)
from tests.support import make_user

URL = "/api/v1/supplier-loads/forecast/"
YEAR = local_hours("2025-01-01", "2026-01-01").tz_convert("UTC")
MONDAY, TUESDAY = date(2026, 2, 2), date(2026, 2, 3)


def send_weather(hours, temperature_c, **options):
    weather = pd.DataFrame({"time": hours, "temperature": temperature_c})
    upload_weather(
        make_user("dso"), ContentFile(weather.to_csv(index=False).encode(), "weather.csv"), "Peja", **options
    )


def column(client, name, **query):
    return [row[name] for row in client.get(URL, query).json()["rows"]]


def test_each_party_gets_its_own_part_of_the_forecast(system, client_as, monkeypatch):
    dso, alpha, brp = client_as("dso"), client_as("supplier", "alpha"), client_as("brp")
    send_weather(YEAR, synthetic.temperature_c(YEAR).round(1))
    clp.done(start_study(dso.user, system[1].builds.first()))
    assert alpha.get(URL).status_code == 404
    make_forecast(dso.user, studies().get(), MONDAY, TUESDAY, "normal")
    send("memberships", MEMBERSHIPS + "beta,brp,2025-01-01,2026-02-02\n")

    # The plant has no recent readings, and its group has no profile.
    household = ([1] * 12 + [3] * 12) * 2
    assert column(dso, "expected_kwh", supplier="alpha") == pytest.approx([2 * kwh for kwh in household])
    assert column(dso, "expected_kwh", supplier="beta") == pytest.approx([100 + kwh for kwh in household])
    # A profile that rests on one customer is withheld, so outsiders get none of its shape.
    assert column(alpha, "expected_kwh") == column(alpha, "flat_kwh") == [4] * 48
    assert alpha.get(URL, {"supplier": "beta"}).status_code == 404
    page = alpha.get("/loads/forecast/", {"supplier": "beta"}).text
    assert ("ALPHA" in page, "BETA" in page) == (True, False)
    assert column(brp, "supplier") == ["beta"] * 24

    send("contracts", CONTRACTS + "H1,beta,2026-02-03,\n")
    assert np.reshape(column(dso, "expected_kwh", supplier="alpha"), (2, 24)).sum(axis=1).tolist() == [96, 48]

    # On a large register, a job calculates it once for each state of the inputs.
    monkeypatch.setattr("clp.settlement.queries.forecasts.MOST_POINTS_AT_ONCE", 1)
    send("contracts", CONTRACTS + "H1,alpha,2026-02-03,\n")
    assert ["ALPHA" in alpha.get("/loads/forecast/").text for _visit in range(2)] == [True, True]
    assert Job.objects.filter(kind="settlement.forecast").count() == 1
    send("contracts", CONTRACTS + "H3,beta,2026-02-02,\n")
    assert alpha.get(URL, {"supplier": "beta"}).status_code == 404
    assert column(alpha, "expected_kwh") == [2] * 48

    Agreement.objects.update(last_day=LONG_DAY)
    assert alpha.get("/loads/forecast/file/").status_code == 404


def test_a_cold_day_is_forecast_as_it_is_then_settled(system, client_as):
    ids, cycle = system
    dso = client_as("dso")
    temperature_c = synthetic.temperature_c(YEAR).round(1)
    send_weather(YEAR, temperature_c)
    clp.store_readings({ids["H1"]: clp.span(YEAR[0], 1 + 0.1 * np.maximum(16 - temperature_c, 0))})
    build = clp.build(cycle)
    clp.publish(build, date(2026, 1, 1), remark="A test.")
    static_kwh = kwh_of(settle(TUESDAY, release=False))["alpha"]

    set_value(make_user("ero"), WEATHER_SHAPES, 1, date(2026, 2, 1), "A test.")
    without_temperature = settle(TUESDAY, release=False)
    assert kwh_of(without_temperature)["alpha"] == static_kwh
    assert "missing-temperature" in codes_of(without_temperature)

    cold_week = local_hours("2026-01-28", "2026-02-04").tz_convert("UTC")
    send_weather(cold_week, -15.0, is_forecast=True)
    clp.done(start_study(dso.user, build))
    make_forecast(dso.user, studies().get(), date(2026, 1, 28), TUESDAY, "forecast")
    forecast_kwh = sum(column(dso, "expected_kwh", supplier="alpha")[-24:])

    send_weather(cold_week, -15.0)
    assert "Temperatures" in str(changes_under(without_temperature)[0])
    # The sampled home took 1 kWh an hour and a tenth for each degree below 16, so 4.1 kWh at −15 °C.
    year_kwh = (1 + 0.1 * np.maximum(16 - temperature_c, 0)).sum()
    settled_kwh = kwh_of(settle(TUESDAY))["alpha"]
    assert settled_kwh == pytest.approx(2 * 17_520 / year_kwh * 24 * 4.1, rel=0.05)
    assert forecast_kwh == pytest.approx(settled_kwh, abs=0.02)
