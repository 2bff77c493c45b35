import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from tariffs.consumers.calc.distributions import describe, pooled_shares
from tariffs.consumers.calc.fitting import FAMILIES, Slices, fit

SIZE = 20_000


def mixed(weight, first, second, seed=1):
    rng = np.random.default_rng(seed)

    def draw(family, mu, sigma):
        return getattr(rng, family)(mu, sigma, SIZE)

    return np.where(rng.random(SIZE) < weight, draw(*first), draw(*second))


@pytest.mark.parametrize(
    ("family", "weight", "first", "second"),
    [
        ("two_normal", 0.35, ("normal", 3, 0.6), ("normal", 7, 1.2)),
        ("lognormal_normal", 0.7, ("lognormal", 1.1, 0.35), ("normal", 8.5, 1.4)),
        ("lognormal_normal", 0.4, ("normal", 1, 0.2), ("lognormal", 1.5, 0.5)),
    ],
)
def test_mixtures_recover_their_parameters(family, weight, first, second):
    fits = fit(Slices.of(mixed(weight, first, second)[None]))
    found = fits.family(family)[0]
    assert list(FAMILIES)[fits.best[0]] == family
    assert found.is_log.tolist() == [first[0] == "lognormal", second[0] == "lognormal"]
    assert found.weight[0] == pytest.approx(weight, abs=0.015)
    assert found.mu == pytest.approx([first[1], second[1]], rel=0.02)
    assert found.sigma == pytest.approx([first[2], second[2]], rel=0.05)


@pytest.mark.parametrize("law", [("normal", 10, 1.5), ("lognormal", 0.3, 0.6)])
def test_a_plain_distribution_is_not_taken_for_a_mixture(law):
    fits = fit(Slices.of(mixed(1, law, law)[None]))
    found = fits.family(law[0])[0]
    assert list(FAMILIES)[fits.best[0]] == law[0]
    assert (found.mu[0], found.sigma[0]) == pytest.approx(law[1:], rel=0.03)


def test_two_normals_agree_with_scikit_learn():
    values = mixed(0.6, ("normal", 5, 1), ("normal", 9, 1.5))
    theirs = GaussianMixture(2, tol=1e-7, max_iter=1000, means_init=[[5], [9]]).fit(values[:, None])
    ours = fit(Slices.of(values[None])).family("two_normal")[0]
    assert ours.mu == pytest.approx(theirs.means_.ravel(), rel=0.01)
    assert ours.weight == pytest.approx(theirs.weights_, abs=0.015)


def test_constant_and_empty_samples_have_no_spread():
    found = describe([np.array([np.zeros((9, 1)), np.full((9, 1), 2.0)])], 5)
    assert found.chosen().mean() == pytest.approx([0, 2])
    assert found.excess(np.array([1.0, 1.0])) == pytest.approx([0, 1], abs=0.01)
    assert found.excess(np.array([3.0, 3.0])) == pytest.approx([0, 0])


def test_no_bar_or_part_rests_on_too_few_customers():
    bins = np.array([0, 0, 0, 1, 2, 2, 2, 3, 3, 5])[None, :, None]
    assert pooled_shares(bins, 6, 3)[0].tolist() == [0.3, 0, 0.4, 0, 0, 0.3]
    assert pooled_shares(bins, 6, 4)[0].tolist() == [0, 0.4, 0, 0, 0, 0.6]
    assert pooled_shares(bins.repeat(50, axis=2), 6, 2)[0].tolist() == [0.3, 0, 0.4, 0, 0, 0.3]
    one_outlier = np.append(np.linspace(2, 4, 19), 40)
    found = describe([one_outlier[None, :, None]], 5)[0]
    assert np.nanmin(found.families[2:, :, 0], initial=1) >= 0.25
    assert min(share for _, _, share in found.bars()) >= 0.25
