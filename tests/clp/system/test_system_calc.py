from datetime import date

import numpy as np
import pytest

from clp.system.calc.impact import Impact
from clp.system.calc.proposals import three_views, try_splitting
from portal.calendar.calc import KOSOVO_ZONE, Holidays, hours_between
from portal.errors import InputError

HOLIDAYS = Holidays.of([date(2025, 1, 1)])
WEEK = hours_between(date(2025, 1, 6), date(2025, 1, 13), KOSOVO_ZONE, HOLIDAYS)
YEAR = hours_between(date(2025, 1, 1), date(2026, 1, 1), KOSOVO_ZONE, HOLIDAYS)


def week():
    """Homes use 10 kW, and 30 at 18:00; a factory 10 kW, and 50 at 09:00. Losses are 5 kW."""
    groups = np.array([np.where(WEEK.hour == 18, 30.0, 10), np.where(WEEK.hour == 9, 50.0, 10)])
    return groups, np.repeat(groups.sum(0) + 5, 4)


def quarter(day, hour, minute=0):
    return (day * 24 + hour) * 4 + minute // 15


def test_peaks_are_quarter_hours_on_five_different_days_and_shares_follow_by_hand():
    groups, system = week()
    system[[quarter(2, 18, 30), quarter(2, 18, 45), quarter(4, 18, 15)]] = 100, 99, 90
    impact = Impact(WEEK, groups, system)
    assert impact.peaks == [
        quarter(2, 18, 30),
        quarter(4, 18, 15),
        quarter(0, 9),
        quarter(1, 9),
        quarter(3, 9),
    ]
    homes, factory = impact.share([0]), impact.share([1])
    assert (homes.at_peaks_kw, factory.at_peaks_kw) == (18, 34)
    assert homes.peak_share == pytest.approx(18 / 52)
    assert homes.coincidence_factor == pytest.approx(0.6)
    assert homes.load_factor == pytest.approx(260 / 24 / 30)
    assert impact.share([0, 1]).coincidence_factor == pytest.approx(52 / 60)


def test_missing_system_load_is_left_out_and_named():
    groups, system = week()
    system[: quarter(1, 0)] = np.nan
    impact = Impact(WEEK, groups, system)
    assert impact.residual_share == pytest.approx(120 / 660)
    assert impact.by_month(groups).tolist() == [[6 * 260], [6 * 280]]
    assert [finding.code for finding in impact.findings()] == ["system-load-missing"]
    assert Impact(WEEK, groups, system * 1000).findings()[1].code == "residual-unlikely"
    system[: quarter(3, 0)] = np.nan
    with pytest.raises(InputError, match="fewer than five days"):
        Impact(WEEK, groups, system).share([0])


def homes(heated):
    shape = (1 + (YEAR.hour >= 17)) * (1 + 3 * heated[:, None] * np.isin(YEAR.month, [12, 1, 2]))
    kwh = shape * np.random.default_rng(0).gamma(4, 0.25, shape.shape)
    return three_views(kwh, YEAR), kwh.sum(1)


def test_a_planted_subgroup_is_proposed_with_the_column_that_marks_it():
    heated = np.arange(45) < 15
    attributes = {"district": np.arange(45).astype(str), "electric_heating": np.where(heated, "yes", "no")}
    trial = try_splitting(*homes(heated), attributes)
    assert trial.attribute == "electric_heating"
    assert {(s.marker, s.customers, round(s.winter_to_summer)) for s in trial.subgroups} == {
        ("yes", 15, 4),
        ("no", 30, 1),
    }
    assert trial.error_after == pytest.approx(trial.error_by_attribute)
    assert all(s.error_after < 0.8 * s.error_before for s in trial.subgroups)


def test_noise_alone_proposes_nothing_and_a_small_group_is_not_tried():
    assert try_splitting(*homes(np.zeros(45, bool)), {}).subgroups == []
    assert try_splitting(*homes(np.zeros(14, bool)), {}) is None
