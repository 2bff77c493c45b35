from datetime import date

import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp import synthetic
from clp.settlement.models import Agreement
from clp.weather.operations.forecasts import make_forecast
from clp.weather.operations.records import upload_weather
from clp.weather.operations.studies import start_study
from clp.weather.queries.results import studies
from tests.clp import support as clp
from tests.clp.settlement.support import LONG_DAY, MEMBERSHIPS, local_hours, send, settle

URL = "/api/v1/supplier-loads/forecast/"


def test_each_party_gets_its_own_part_of_the_forecast(system, client_as):
    dso, alpha, brp = client_as("dso"), client_as("supplier", "alpha"), client_as("brp")
    hours = local_hours("2025-01-01", "2026-01-01").tz_convert("UTC")
    weather = pd.DataFrame({"time": hours, "temperature": synthetic.temperature_c(hours).round(1)})
    upload_weather(dso.user, ContentFile(weather.to_csv(index=False).encode(), "weather.csv"), "Peja")
    clp.done(start_study(dso.user, system[1].builds.first()))
    make_forecast(dso.user, studies().get(), date(2026, 2, 2), date(2026, 2, 3), "normal")
    assert alpha.get(URL).status_code == 404
    send("memberships", MEMBERSHIPS + "beta,brp,2025-01-01,2026-02-02\n")
    settle(LONG_DAY)

    def column(client, name, **query):
        return [row[name] for row in client.get(URL, query).json()["rows"]]

    # These households ignore the weather, and the plant's group has no forecast.
    household = ([1] * 12 + [3] * 12) * 2
    assert column(dso, "expected_kwh", supplier="alpha") == pytest.approx([2 * kwh for kwh in household])
    assert column(dso, "expected_kwh", supplier="beta") == pytest.approx([100 + kwh for kwh in household])
    # A profile that rests on one customer is withheld, so outsiders get none of its shape.
    assert column(alpha, "expected_kwh") == column(alpha, "flat_kwh") == [4] * 48
    assert alpha.get(URL, {"supplier": "beta"}).status_code == 404
    page = alpha.get("/loads/forecast/", {"supplier": "beta"}).text
    assert ("ALPHA" in page, "BETA" in page) == (True, False)
    assert column(brp, "supplier") == ["beta"] * 24
    Agreement.objects.update(last_day=LONG_DAY)
    assert alpha.get("/loads/forecast/file/").status_code == 404
