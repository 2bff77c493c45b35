from datetime import date

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from clp.weather.calc import back_test, fit, fit_model, normal_of, normalise, response, smoothed, weather_on
from portal.calendar.calc import KOSOVO_ZONE, Holidays, hours_between
from portal.errors import InputError

HOLIDAYS = Holidays.of([date(2024, 1, 1), date(2025, 1, 1)])
YEAR = hours_between(date(2024, 1, 1), date(2025, 1, 1), KOSOVO_ZONE, HOLIDAYS)
NEXT = hours_between(date(2025, 1, 1), date(2026, 1, 1), KOSOVO_ZONE, HOLIDAYS)


def climate(first="2023-12-01", end="2026-01-02", spells_c=4):
    stamps = pd.date_range(first, end, freq="h", tz="UTC")
    noise = pd.Series(np.random.default_rng(3).normal(size=len(stamps))).ewm(halflife=40).mean().to_numpy()
    usual = (
        11
        - 11 * np.cos(2 * np.pi * (stamps.day_of_year - 15) / 365.25)
        - 4 * np.cos(stamps.hour / 24 * 6.283)
    )
    return pd.Series(
        usual.to_numpy() + spells_c * noise / noise[500:].std() * (np.arange(len(stamps)) > 200), stamps
    )


def heated(temperature, hours, seed=None):
    """A load whose heating follows another delay and threshold than the model's own."""
    degrees = (15 - temperature.rolling(24, min_periods=1).mean()).clip(lower=0).reindex(hours.start_utc)
    load = 1 + 0.5 * (hours.hour >= 17) + 0.08 * degrees.to_numpy()
    return load if seed is None else load * np.random.default_rng(seed).normal(1, 0.04, len(load))


def test_smoothing_covers_63_per_cent_of_a_step_in_one_time_constant():
    assert smoothed(pd.Series([0.0] * 500 + [10.0] * 24), 24).iloc[-1] == pytest.approx(6.3212, abs=1e-4)


def test_terms_by_hand_and_only_short_gaps_are_filled():
    temperature = pd.Series(5.0, YEAR.start_utc)
    temperature.iloc[100:106] = temperature.iloc[200:207] = np.nan
    weather = weather_on(temperature, YEAR)
    assert weather.terms[103] == pytest.approx([11, 11, 3, 0, 0])
    assert np.flatnonzero(np.isnan(weather.temperature_c)).tolist() == list(range(200, 207))
    assert not weather_on(pd.Series(dtype=float), YEAR).known.any()


def test_slopes_equal_scikit_learns_on_demeaned_data_with_gaps(monkeypatch):
    monkeypatch.setattr(response, "NEIGHBOUR_WEIGHT", 0)
    temperature = climate()
    weather, load = weather_on(temperature, YEAR), heated(temperature, YEAR, 1)
    load[np.random.default_rng(0).random(len(load)) < 0.2] = np.nan
    table = pd.DataFrame(weather.terms).assign(load=load)[(YEAR.hour == 18) & np.isfinite(load)]
    table -= table.groupby([YEAR.month[table.index], YEAR.day_type[table.index]]).transform("mean")
    expected = Ridge(response.RIDGE, fit_intercept=False).fit(table.to_numpy()[:, :-1], table.load).coef_
    assert fit(np.array([np.ones(len(load)), load]), YEAR, weather).slopes[1, 18] == pytest.approx(expected)


def test_next_years_forecast_is_close_and_its_interval_holds():
    temperature = climate()
    model = fit_model(heated(temperature, YEAR, 1), YEAR, weather_on(temperature, YEAR))
    expected, low, high = model.forecast(NEXT, weather_on(temperature, NEXT))
    came = heated(temperature, NEXT, 2)
    assert np.abs(expected - came).sum() / came.sum() < 0.05  # the noise alone gives 0.032
    assert 0.87 < ((low <= came) & (came <= high)).mean() < 0.95
    assert model.back_test.reduction > 0.4


def test_a_held_out_week_does_not_see_its_own_load():
    temperature = climate()
    weather, load = weather_on(temperature, YEAR), heated(temperature, YEAR, 1)
    week = YEAR.day // 7 == 10
    before, after = (back_test(x, YEAR, weather).predicted for x in (load, load + 5 * week))
    assert after[week] == pytest.approx(before[week])


def test_a_month_of_load_is_too_little():
    with pytest.raises(InputError, match="eight weeks"):
        back_test(np.where(YEAR.month == 1, 1.0, np.nan), YEAR, weather_on(climate(), YEAR))


def test_normal_weather_finds_the_climate_and_says_when_it_is_short():
    normal = normal_of(climate("1995-01-01", "2025-01-01"), KOSOVO_ZONE)
    usual = climate(spells_c=0).reindex(YEAR.start_utc).to_numpy()
    assert np.abs(normal.on(YEAR).temperature_c - usual).mean() < 0.4
    assert not normal.findings
    assert "2.1 years" in str(normal_of(climate(), KOSOVO_ZONE).findings[0].message)


def test_normalising_takes_out_a_cold_year_and_leaves_other_meters_gaps_and_zeros():
    usual = climate()
    cold = usual - 3
    kwh = np.array([heated(cold, YEAR), np.ones(len(YEAR)), np.zeros(len(YEAR)), np.full(len(YEAR), np.nan)])
    kwh[1, 50] = np.nan
    result = normalise(kwh, YEAR, weather_on(cold, YEAR), weather_on(usual, YEAR))
    assert kwh[0].sum() > 1.09 * heated(usual, YEAR).sum()
    assert result[0].sum() == pytest.approx(heated(usual, YEAR).sum(), rel=0.01)
    np.testing.assert_allclose(result[1:], kwh[1:], atol=1e-9)
