import pytest

from tests.clp.settlement.shadow_market import RUNS, London, kosovo_errors
from tests.support import shared

pytestmark = pytest.mark.slow


def test_weather_shapes_cut_the_hourly_error_of_london_households_by_6_per_cent():
    errors = London(shared("data", "london")).errors(RUNS["corrected"])
    assert errors["weather"] <= 0.94 * errors["static"]


def test_temperature_cuts_the_error_of_kosovos_months():
    errors = kosovo_errors(shared("data"))
    assert (errors["weather"] < 0.85 * errors["static"]).all()
