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
        """`samples` is [sample, value], without gaps."""
        size = samples.shape[1]
        scale = np.maximum(samples.mean(axis=1), 0)
        x = np.sort(samples, axis=1) / np.where(scale > 0, scale, 1)[:, None]
        cuts = np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2 * size
        edges = np.arange(size + 1) if size <= count else np.unique(cuts.round().astype(int))
        sizes = np.diff(edges)
        both = np.stack([x, np.log(np.maximum(x, LOG_FLOOR))])
        spare = (0, count - len(sizes))
        first, second = (
            np.pad(np.add.reduceat(power, edges[:-1], axis=2) / sizes, ((0, 0), (0, 0), spare), "edge")
            for power in (both, both**2)
        )
        share = np.tile(np.pad(sizes / size, spare), (len(x), 1))
        top = np.pad(x[:, edges[1:] - 1], ((0, 0), spare), "edge")
        return cls(scale, np.full(len(x), float(size)), share, top, first, second)

    @classmethod
    def join(cls, parts: Sequence["Slices"]) -> "Slices":
        def joined(name: str) -> Floats:
            return np.concatenate([getattr(p, name) for p in parts], axis=int(name in ("first", "second")))

        return cls(*map(joined, cls.__dataclass_fields__))


@dataclass(frozen=True)
class Fits:
    """`families` is [..., family, part, parameter] in the order of FAMILIES; NaN where one is not kept."""

    families: Floats
    error: Floats  # [..., family]: mean error of the expected excess over a limit, as a share of the mean
    best: NDArray[np.int64]

    def family(self, name: str) -> Mixture:
        return Mixture.unpack(self.families[..., list(FAMILIES).index(name), :, :])


def _estimate(weights: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    weight = np.maximum(weights.sum(axis=-1), 1e-12)
    mu = np.einsum("...k,...k->...", weights, first) / weight
    variance = np.einsum("...k,...k->...", weights, second) / weight - mu**2
    return weight, mu, np.sqrt(np.maximum(variance, LEAST_SIGMA**2))


def _em(data: Slices, is_log: tuple[int, int], split: float, tolerance: float) -> tuple[Floats, Floats]:
    """Packed parameters and mean log-likelihood. The first part starts with the lowest `split` of values."""
    first = data.first[list(is_log)]
    second = data.second[list(is_log)]
    share = data.share
    jacobian = first * np.array(is_log)[:, None, None]
    # [sample, slice]: how much of each slice belongs to the first part.
    lower = np.where(share.cumsum(axis=1) - share / 2 < split, 0.98, 0.02)
    parameters = np.empty((3, 2, len(share)))
    likelihood = np.full(len(share), -np.inf)
    active = np.arange(len(share))
    for _ in range(MOST_ROUNDS if tolerance >= TOLERANCE else 20 * MOST_ROUNDS):
        # The M step fits each part to its slices, and the E step then shares the slices out again.
        weight, mu, sigma = parameters[:, :, active] = _estimate(
            np.stack([lower, 1 - lower]) * share, first, second
        )
        precision = 0.5 / sigma**2
        logs = (2 * mu * precision)[..., None] * first - precision[..., None] * second - jacobian
        logs += (np.log(weight / sigma) - precision * mu**2)[..., None]
        gap = logs[1] - logs[0]
        odds = np.exp(np.clip(gap, -40, 40))
        lower = 1 / (1 + odds)
        total = np.einsum("sk,sk->s", share, logs[0] + np.maximum(np.log1p(odds), gap))
        moving = np.abs(total - likelihood[active]) > tolerance
        likelihood[active] = total
        if not moving.any():
            break
        if moving.mean() < 0.8:
            # Samples that have settled are dropped, once there are enough of them to pay for the copies.
            active = active[moving]
            share = share[moving]
            lower = lower[moving]
            first = first[:, moving]
            second = second[:, moving]
            jacobian = jacobian[:, moving]
    kinds = np.broadcast_to(np.array(is_log, float)[:, None], parameters.shape[1:])
    return np.stack([*parameters, kinds]).transpose(2, 1, 0), likelihood


def _single(data: Slices, is_log: int) -> tuple[Floats, Floats]:
    _, mu, sigma = _estimate(data.share, data.first[is_log], data.second[is_log])
    packed = np.stack([np.zeros_like(mu), mu, sigma, np.full_like(mu, is_log)], axis=-1)[:, None].repeat(2, 1)
    packed[:, 0, 0] = 1
    return packed, -np.log(sigma) - 0.5 - is_log * mu


def _error(data: Slices, packed: Floats) -> Floats:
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
    # Five candidates: normal, log-normal, two normals, and the mixed pair in each order.
    fitted = [_single(data, 0), _single(data, 1)]
    starts = [((0, 0), 0.6), ((1, 0), 0.75), ((0, 1), 0.4)]
    fitted += [_em(data, is_log, split, tolerance) for is_log, split in starts]
    packed, likelihood = (np.stack(values, axis=1) for values in zip(*fitted, strict=True))
    error = np.stack([_error(data, packed[:, i]) for i in range(5)], axis=1)
    size = data.size[:, None]
    error[:, 2:][packed[:, 2:, :, 0].min(axis=2) * size < least_values] = np.inf
    # A mixture has three more parameters than a plain distribution.
    gain = 2 * size * (likelihood - likelihood[:, :2].max(axis=1, keepdims=True)) - 3 * np.log(size)
    score = np.where((gain > 0) | (np.arange(5) < 2), error, np.inf)
    # The log-normal and normal were fitted in both orders, and the better one is kept.
    swap = (score[:, 4] < score[:, 3]) | ((score[:, 4] == score[:, 3]) & (error[:, 4] < error[:, 3]))
    for values in (packed, error, score):
        values[swap, 3] = values[swap, 4]
    families = Mixture.unpack(packed[:, :4]).scaled(data.scale[:, None]).packed()
    dropped = np.isinf(error[:, :4])
    families[dropped] = np.nan
    return Fits(families, np.where(dropped, np.nan, error[:, :4]), score[:, :4].argmin(axis=1))
