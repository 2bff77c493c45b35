from datetime import date

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from clp.clustering.calc import UNPLACED, assign, cluster, merge, nearest_share, typical_weeks
from clp.clustering.calc.lloyd import best_partition
from portal.calendar.calc import KOSOVO_ZONE, Holidays, hours_between
from portal.errors import InputError

HOLIDAY = date(2025, 2, 17)  # a Monday
HOURS = hours_between(date(2025, 1, 1), date(2026, 1, 1), KOSOVO_ZONE, Holidays.of([HOLIDAY]))


def planted(each=30):
    """Homes, offices and electrically heated homes, of all sizes, with noise as large as the load."""
    rng = np.random.default_rng(1)
    home = 1 + 1.5 * (HOURS.hour >= 17)
    office = 1 + 3 * ((HOURS.hour >= 8) & (HOURS.hour < 16) & (HOURS.day_type == 0))
    heated = home * (1 + 2 * np.isin(HOURS.month, [11, 12, 1, 2]))
    truth = np.repeat([0, 1, 2], each)
    kwh = np.array([home, office, heated])[truth] * rng.lognormal(0, 0.5, (len(truth), 1))
    return kwh * rng.exponential(1, kwh.shape), truth


def test_typical_weeks_equal_a_pandas_grouping_with_the_holiday_as_sunday():
    kwh = np.random.default_rng(0).random((1, len(HOURS)))
    kwh[0, 100:130] = np.nan
    local = HOURS.start_local
    weekday = np.where(local.date == HOLIDAY, 6, local.day_of_week)
    means = pd.Series(kwh[0]).groupby([local.month, weekday, local.hour]).mean()
    assert typical_weeks(kwh, HOURS).ravel() == pytest.approx((means / means.mean()).to_numpy())


def test_a_missing_month_is_filled_but_half_a_year_or_no_energy_is_unusable():
    kwh = np.tile(1.0 + HOURS.hour, (4, 1))
    kwh[0, HOURS.month == 5] = kwh[1, HOURS.month > 6] = kwh[3] = np.nan
    kwh[2] = 0
    weeks = typical_weeks(kwh, HOURS)
    assert weeks[0, 4, 2] == pytest.approx(np.arange(1, 25) / 12.5)
    assert np.isnan(weeks[1:]).all()


def test_planted_groups_are_recovered_and_freaks_are_set_aside():
    kwh, truth = planted()
    freaks = np.array([HOURS.day == 40, HOURS.day == 200]) * 500.0 + 0.01
    kwh = np.vstack([kwh, freaks, np.full((1, len(HOURS)), np.nan)])
    weeks = typical_weeks(kwh, HOURS)
    found = cluster(weeks, kwh.sum(1), 3)
    assert adjusted_rand_score(truth, found.labels[:90]) == 1
    assert found.is_outlier[90:92].all()
    assert found.labels[92] == UNPLACED
    assert found.centres.mean((1, 2, 3)) == pytest.approx(1)
    assert (assign(weeks, found.centres)[0] == found.labels).all()


@pytest.mark.parametrize(("count", "seed"), [(1, 0), (3, 0), (7, 1), (20, 2)])
def test_k_means_finds_the_clusters_that_scikit_learn_finds(count, seed):
    # Without planted groups there are many local optima, so only the same starts give the same clusters.
    rng = np.random.default_rng(seed)
    points = rng.lognormal(size=(200, 24))
    weights = rng.lognormal(size=200)
    expected = KMeans(count, n_init=10, random_state=seed).fit(points, sample_weight=weights)

    partition = best_partition(points, weights, count, starts=10, seed=seed)

    assert adjusted_rand_score(expected.labels_, partition.labels) == 1
    assert partition.spread == pytest.approx(expected.inertia_)


def test_centres_are_weighted_by_energy_and_merge():
    patterns, energy = np.array([[0.0, 2], [0.4, 1.6], [2, 0]]), np.array([3.0, 1, 6])
    found = cluster(patterns, energy, 2, outlier_share=0)
    assert found.labels.tolist() == [1, 1, 0]
    assert found.centres == pytest.approx(np.array([[2, 0], [0.1, 1.9]]))
    assert found.distances == pytest.approx([0.1, 0.3, 0], abs=1e-7)
    assert nearest_share(found, 0.5).tolist() == [True, False, True]
    merged = merge(found, patterns, energy, [0, 1])
    assert merged.centres == pytest.approx(np.array([[1.24, 0.76]]))
    assert merged.sizes.tolist() == [3]
    with pytest.raises(InputError, match="at least two"):
        merge(found, patterns, energy, [0, 2])


def test_identical_customers_make_one_cluster_and_too_few_are_refused():
    assert cluster(np.ones((20, 4)), np.ones(20), 3).count == 1
    with pytest.raises(InputError, match="there are 2"):
        cluster(np.eye(2), np.ones(2), 3)
