"""Fits the four distributions to many samples at once.

Each sample is sorted and cut into a few dozen slices, narrow in the tails. The EM algorithm weighs whole
slices, with their exact moments, so its cost does not grow with the sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portal.text import msg
from tariffs.consumers.calc.mixtures import Floats, Mixture

FAMILIES = {
    "normal": msg("Normal"),
    "lognormal": msg("Log-normal"),
    "two_normal": msg("Two normals"),
    "lognormal_normal": msg("Log-normal and normal"),
}
SLICES = 64
MOST_ROUNDS = 150
TOLERANCE = 2e-5
# In units of the sample's mean: the smallest value whose logarithm is taken, and the narrowest part.
LOG_FLOOR = 0.02
LEAST_SIGMA = 0.005


@dataclass(frozen=True)
class Slices:
    """Samples divided by their means. `first` and `second` are moments of [value, logarithm]."""

    scale: Floats  # [sample]
    size: Floats  # [sample]
    share: Floats  # [sample, slice]
    top: Floats  # [sample, slice]
    first: Floats  # [2, sample, slice]
    second: Floats

    @classmethod
    def of(cls, samples: Floats, count: int = SLICES) -> "Slices":
        """Cut each sample into at most `count` slices. `samples` is [sample, value], without gaps."""
        size = samples.shape[1]
        scale = np.maximum(samples.mean(axis=1), 0)
        relative = np.sort(samples, axis=1) / np.where(scale > 0, scale, 1)[:, None]
        if size <= count:
            edges = np.arange(size + 1)
        else:
            # A squared sine rises slowly at both ends, which makes the slices narrow in the tails.
            cuts = np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2 * size
            edges = np.unique(cuts.round().astype(int))
        sizes = np.diff(edges)
        value_and_log = np.stack([relative, np.log(np.maximum(relative, LOG_FLOOR))])
        # Empty slices fill each sample up to `count`, so that samples of any size can be joined.
        spare = (0, count - len(sizes))
        first, second = (
            np.pad(np.add.reduceat(power, edges[:-1], axis=2) / sizes, ((0, 0), (0, 0), spare), "edge")
            for power in (value_and_log, value_and_log**2)
        )
        share = np.tile(np.pad(sizes / size, spare), (len(relative), 1))
        top = np.pad(relative[:, edges[1:] - 1], ((0, 0), spare), "edge")
        return cls(scale, np.full(len(relative), float(size)), share, top, first, second)

    @classmethod
    def join(cls, parts: Sequence["Slices"]) -> "Slices":
        return cls(
            scale=np.concatenate([part.scale for part in parts]),
            size=np.concatenate([part.size for part in parts]),
            share=np.concatenate([part.share for part in parts]),
            top=np.concatenate([part.top for part in parts]),
            first=np.concatenate([part.first for part in parts], axis=1),
            second=np.concatenate([part.second for part in parts], axis=1),
        )


@dataclass(frozen=True)
class Fits:
    """Every family's fit to each sample, and the index of the best.

    `families` is [..., family, part, parameter] in the order of FAMILIES; NaN where one is not kept.
    """

    families: Floats
    error: Floats  # [..., family]: mean error of the expected excess over a limit, as a share of the mean
    best: NDArray[np.int64]

    def family(self, name: str) -> Mixture:
        return Mixture.unpack(self.families[..., list(FAMILIES).index(name), :, :])


def _estimate(weights: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """A part's weight, mean and deviation, from the moments of the slices and its weight in each."""
    weight = np.maximum(weights.sum(axis=-1), 1e-12)
    mu = np.einsum("...k,...k->...", weights, first) / weight
    variance = np.einsum("...k,...k->...", weights, second) / weight - mu**2
    return weight, mu, np.sqrt(np.maximum(variance, LEAST_SIGMA**2))


def _em(data: Slices, is_log: tuple[int, int], split: float, tolerance: float) -> tuple[Floats, Floats]:
    """Fit a mixture of two parts: its packed parameters and mean log-likelihood, for each sample.

    The first part starts with the lowest `split` of the values.
    """
    first = data.first[list(is_log)]
    second = data.second[list(is_log)]
    share = data.share
    # The logarithm of the x by which a log-normal density is divided; 0 for a normal part.
    jacobian = first * np.array(is_log)[:, None, None]
    # [sample, slice]: how much of each slice belongs to the first part.
    in_first_part = np.where(share.cumsum(axis=1) - share / 2 < split, 0.98, 0.02)
    parameters = np.empty((3, 2, len(share)))
    likelihood = np.full(len(share), -np.inf)
    active = np.arange(len(share))
    most_rounds = MOST_ROUNDS
    if tolerance < TOLERANCE:
        most_rounds *= 20
    for _ in range(most_rounds):
        # Maximisation: each part's parameters, given how the slices are divided between the parts.
        weight, mu, sigma = _estimate(np.stack([in_first_part, 1 - in_first_part]) * share, first, second)
        parameters[:, :, active] = (weight, mu, sigma)

        # Expectation: how the slices are divided, given those parameters.
        precision = 0.5 / sigma**2
        log_densities = (2 * mu * precision)[..., None] * first - precision[..., None] * second - jacobian
        log_densities += (np.log(weight / sigma) - precision * mu**2)[..., None]
        log_odds = log_densities[1] - log_densities[0]
        odds = np.exp(np.clip(log_odds, -40, 40))
        in_first_part = 1 / (1 + odds)
        total = np.einsum("sk,sk->s", share, log_densities[0] + np.maximum(np.log1p(odds), log_odds))
        is_moving = np.abs(total - likelihood[active]) > tolerance
        likelihood[active] = total
        if not is_moving.any():
            break
        # Dropping the settled samples copies the arrays, so it waits until a fifth have settled.
        if is_moving.mean() < 0.8:
            active = active[is_moving]
            share = share[is_moving]
            in_first_part = in_first_part[is_moving]
            first = first[:, is_moving]
            second = second[:, is_moving]
            jacobian = jacobian[:, is_moving]
    kinds = np.broadcast_to(np.array(is_log, float)[:, None], parameters.shape[1:])
    return np.stack([*parameters, kinds]).transpose(2, 1, 0), likelihood


def _single(data: Slices, is_log: int) -> tuple[Floats, Floats]:
    """As `_em`, for a plain normal or log-normal: a mixture whose second part has no weight."""
    _, mu, sigma = _estimate(data.share, data.first[is_log], data.second[is_log])
    packed = np.stack([np.zeros_like(mu), mu, sigma, np.full_like(mu, is_log)], axis=-1)[:, None].repeat(2, 1)
    packed[:, 0, 0] = 1
    return packed, -np.log(sigma) - 0.5 - is_log * mu


def _error(data: Slices, packed: Floats) -> Floats:
    """[sample]: the mean error of the fit's expected excess over the top of each slice."""

    def beyond(values: Floats) -> Floats:
        return values.sum(axis=1, keepdims=True) - values.cumsum(axis=1)

    actual = beyond(data.share * data.first[0]) - data.top * beyond(data.share)
    modelled = Mixture.unpack(packed[:, None]).excess(data.top)
    return np.asarray(np.abs(modelled - actual).mean(axis=1, where=data.share > 0))


def fit(data: Slices, *, least_values: int = 0, tolerance: float = TOLERANCE) -> Fits:
    """Fit every family and choose one for each sample.

    A mixture is dropped if a part rests on fewer than `least_values` values. It can be chosen only if
    it beats both plain distributions on the Bayesian information criterion. The best of those left is
    the one that prices a threshold best.
    """
    # The candidates are in the order of FAMILIES. The last family is tried twice, with the log-normal
    # part first below the normal one and then above it.
    candidates = [
        _single(data, is_log=0),
        _single(data, is_log=1),
        _em(data, is_log=(0, 0), split=0.6, tolerance=tolerance),
        _em(data, is_log=(1, 0), split=0.75, tolerance=tolerance),
        _em(data, is_log=(0, 1), split=0.4, tolerance=tolerance),
    ]
    packed = np.stack([parameters for parameters, _likelihood in candidates], axis=1)
    likelihood = np.stack([likelihood for _parameters, likelihood in candidates], axis=1)
    error = np.stack([_error(data, packed[:, index]) for index in range(len(candidates))], axis=1)
    is_mixture = np.array([False, False, True, True, True])

    size = data.size[:, None]
    values_in_smaller_part = Mixture.unpack(packed).weight.min(axis=2) * size
    error[is_mixture & (values_in_smaller_part < least_values)] = np.inf
    # A mixture pays for its three further parameters.
    best_plain_likelihood = likelihood[:, ~is_mixture].max(axis=1, keepdims=True)
    gain = 2 * size * (likelihood - best_plain_likelihood) - 3 * np.log(size)
    score = np.where((gain > 0) | ~is_mixture, error, np.inf)

    is_tie = score[:, 4] == score[:, 3]
    is_second_try_better = (score[:, 4] < score[:, 3]) | (is_tie & (error[:, 4] < error[:, 3]))
    for values in (packed, error, score):
        values[is_second_try_better, 3] = values[is_second_try_better, 4]
    families = Mixture.unpack(packed[:, :4]).scaled(data.scale[:, None]).packed()
    is_dropped = np.isinf(error[:, :4])
    families[is_dropped] = np.nan
    return Fits(families, np.where(is_dropped, np.nan, error[:, :4]), score[:, :4].argmin(axis=1))
