"""Many distributions at once, each a weighted sum of normal and log-normal parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
ROOT_2PI = np.sqrt(2 * np.pi)


def _upper_tail(z: Floats) -> Floats:
    """Q(z) = 1 − Φ(z), of the standard normal distribution."""
    from scipy.special import ndtr

    return np.asarray(ndtr(-z))


def _mills(z: Floats) -> Floats:
    """(1 − Φ(z)) / φ(z), which keeps its digits where both underflow."""
    from scipy.special import erfcx

    return np.asarray(erfcx(z / np.sqrt(2)) * np.sqrt(np.pi / 2))


@dataclass(frozen=True)
class Mixture:
    """An array of distributions. The last axis of each field runs over a distribution's parts.

    In a log-normal part, `mu` and `sigma` are the logarithm's. Arguments of the methods are in the
    quantity's own unit, and broadcast against the other axes.
    """

    weight: Floats
    mu: Floats
    sigma: Floats
    is_log: NDArray[np.bool_]

    def __getitem__(self, index: Any) -> "Mixture":
        return Mixture(self.weight[index], self.mu[index], self.sigma[index], self.is_log[index])

    def packed(self) -> Floats:
        """The fields as one array, [..., part, parameter]."""
        return np.stack([self.weight, self.mu, self.sigma, self.is_log], axis=-1)

    @classmethod
    def unpack(cls, packed: Floats) -> "Mixture":
        return cls(packed[..., 0], packed[..., 1], packed[..., 2], packed[..., 3] == 1)

    def _part_means(self) -> Floats:
        return np.where(self.is_log, np.exp(np.where(self.is_log, self.mu + self.sigma**2 / 2, 0)), self.mu)

    def _z(self, x: Floats) -> Floats:
        """The standard score of `x` in each part."""
        with np.errstate(divide="ignore"):
            return (np.where(self.is_log, np.log(np.maximum(x, 0)), x) - self.mu) / self.sigma

    def mean(self) -> Floats:
        """E[X]."""
        return np.asarray((self.weight * self._part_means()).sum(axis=-1))

    def scaled(self, factor: ArrayLike) -> "Mixture":
        """The distribution of `factor` × X."""
        stretch = np.maximum(np.asarray(factor, float), 1e-30)[..., None]
        mu = np.where(self.is_log, self.mu + np.log(stretch), self.mu * stretch)
        return Mixture(self.weight, mu, np.where(self.is_log, self.sigma, self.sigma * stretch), self.is_log)

    def density(self, x: ArrayLike) -> Floats:
        """The probability density at `x`."""
        points = np.asarray(x, float)[..., None]
        width = self.sigma * np.where(self.is_log & (points > 0), points, 1)
        parts = self.weight * np.exp(-(self._z(points) ** 2) / 2) / (ROOT_2PI * width)
        return np.asarray(parts.sum(axis=-1))

    def above(self, limit: ArrayLike) -> Floats:
        """P(X > limit), from the upper tail itself: 1 − cdf would be 0 far out."""
        z = self._z(np.asarray(limit, float)[..., None])
        return np.asarray((self.weight * _upper_tail(z)).sum(axis=-1))

    def between(self, low: ArrayLike, high: ArrayLike) -> Floats:
        """P(low < X ≤ high), each part from its nearer tail."""
        z_low = self._z(np.asarray(low, float)[..., None])
        z_high = self._z(np.asarray(high, float)[..., None])
        from_upper_tail = _upper_tail(z_low) - _upper_tail(z_high)
        from_lower_tail = _upper_tail(-z_high) - _upper_tail(-z_low)
        parts = np.where(z_low > 0, from_upper_tail, from_lower_tail)
        return np.asarray((self.weight * parts).sum(axis=-1))

    def excess(self, limit: ArrayLike) -> Floats:
        """The expected excess over a limit t: E[max(X − t, 0)].

        Normal: σφ(z) − (t − μ)Q(z). Log-normal: mean × Q(z − σ) − tQ(z). Far out, φ(z) is taken
        out of the difference and the rest is written with Mills' ratio.
        """
        t = np.asarray(limit, float)[..., None]
        z = self._z(t)
        means = self._part_means()
        with np.errstate(all="ignore"):
            phi = np.exp(-(z**2) / 2) / ROOT_2PI
            tail = _upper_tail(z)
            log_part = means * _upper_tail(z - self.sigma) - t * tail
            parts = np.where(self.is_log, log_part, self.sigma * phi - (t - self.mu) * tail)
            if (is_far := z > 8 + self.is_log * self.sigma).any():
                ratio = _mills(z)
                rest = np.where(
                    self.is_log, t * (_mills(z - self.sigma) - ratio), self.sigma * (1 - z * ratio)
                )
                parts = np.where(is_far, np.where(phi > 0, phi * rest, 0), parts)
        return np.asarray((self.weight * np.maximum(parts, 0)).sum(axis=-1))
