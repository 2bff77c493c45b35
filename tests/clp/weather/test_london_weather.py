"""The figures of docs/methods/weather.md. Run with -s to print them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from demandlib.bdew import H25

from clp.weather.calc import back_test, fit, relative_error, weather_on
from portal.calendar.calc import Holidays, hours_between
from tests.support import shared


@pytest.fixture(scope="module")
def london():
    """Hours, weather, and the kWh of the households that have 99% of their hours."""
    folder = shared("data", "london")
    holidays = pd.read_csv(folder / "holidays.csv", parse_dates=["date"])["date"].dt.date
    hours = hours_between(date(2013, 1, 1), date(2014, 1, 1), "Europe/London", Holidays.of(holidays))
    halves, homes = pd.date_range("2013-01-01", periods=17_520, freq="30min"), []
    for path in sorted((folder / "meters").glob("*.gz")):
        _, stamps, kwh = (column for _, column in pd.read_csv(path).items())
        times = pd.to_datetime(stamps, format="%m/%d/%Y %H:%M" if "/" in stamps[0] else "ISO8601")
        kwh = pd.to_numeric(kwh, errors="coerce").set_axis(times)
        homes.append(kwh[~kwh.index.duplicated()].reindex(halves).to_numpy().reshape(-1, 2).sum(1))
    kwh = np.array(homes)
    temperature = pd.read_csv(folder / "temperature.csv", parse_dates=["time"], index_col="time")[
        "temperature"
    ]
    return (
        hours,
        weather_on(temperature.tz_localize("UTC"), hours),
        kwh[np.isfinite(kwh).mean(1) >= 0.99],
        list(holidays),
    )


def test_temperature_cuts_the_error_on_held_out_weeks_by_a_fifth(london):
    hours, weather, kwh, _ = london
    test = back_test(np.nanmean(kwh, 0), hours, weather)
    print(len(kwh), test.typical_error, test.weather_error, test.reduction, test.coverage)
    assert test.reduction >= 0.2
    assert 0.87 <= test.coverage <= 0.93


def test_our_profile_beats_h25_on_households_held_out(london):
    hours, weather, kwh, holidays = london
    quarters = pd.date_range("2013-01-01", periods=35_040, freq="15min")
    # H25 knows no summer time, so each real hour takes the value of its local clock hour.
    h25 = H25(quarters, holidays=holidays).resample("h").mean().reindex(hours.start_local.tz_localize(None))
    errors = []
    for seed in range(20):
        is_fitted = np.random.default_rng(seed).permutation(len(kwh)) % 2 == 0
        response, load = fit(np.nanmean(kwh[is_fitted], 0), hours, weather), np.nanmean(kwh[~is_fitted], 0)
        shapes = (
            np.ones(len(hours)),
            h25.to_numpy(),
            response.typical_on(hours),
            response.predict(hours, weather),
        )
        errors.append([relative_error(load, shape * load.sum() / shape.sum()) for shape in shapes])
    flat, german, ours, with_weather = np.mean(errors, 0)
    print(flat, german, ours, with_weather, np.min(errors, 0), np.max(errors, 0))
    assert with_weather < ours < 0.8 * german < 0.8 * flat
