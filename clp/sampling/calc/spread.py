"""The spread of hourly load in each stratum, over the group's mean: assumed, or measured earlier."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.sampling.calc.strata import Stratum

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Measured:
    """A stratum of an earlier cycle, with its load at each design hour. The highest peak comes first."""

    above_kwh: float | None
    up_to_kwh: float | None
    population: int
    mean_kw: list[float]
    sd_kw: list[float]


def _shares(strata: Sequence[Stratum]) -> Floats:
    population = np.array([stratum.population for stratum in strata])
    return population / population.sum()


def assumed_spread(strata: Sequence[Stratum], error_ratio: float) -> Floats:
    """S_h² = variance of annual energy + (r × mean annual energy)²."""
    mean_kwh = np.array([stratum.mean_kwh for stratum in strata])
    sd_kwh = np.array([stratum.sd_kwh for stratum in strata])
    return np.hypot(sd_kwh, error_ratio * mean_kwh) / (_shares(strata) @ mean_kwh)


def _carry_over(
    earlier: Sequence[Measured], annual_kwh: Floats, index: NDArray[np.int64]
) -> tuple[Floats, Floats] | None:
    """Mean and variance by new stratum and hour: a mixture of the earlier strata of its customers."""
    mixture = np.zeros((index.max() + 1, len(earlier)))
    for k, old in enumerate(earlier):
        inside = (annual_kwh > (old.above_kwh or -np.inf)) & (annual_kwh <= (old.up_to_kwh or np.inf))
        mixture[:, k] = (
            np.bincount(index[inside], minlength=len(mixture)) * old.population / max(inside.sum(), 1)
        )
    if not mixture.any(axis=1).all():
        return None
    mixture /= mixture.sum(axis=1, keepdims=True)
    mean_kw, sd_kw = np.array([old.mean_kw for old in earlier]), np.array([old.sd_kw for old in earlier])
    mean = mixture @ mean_kw
    return mean, np.maximum(mixture @ (sd_kw**2 + mean_kw**2) - mean**2, 0)


def pooled_spread(strata: Sequence[Stratum], mean_kw: Floats, variance: Floats) -> Floats | None:
    """The variance pooled over the design hours, scaled up if the highest peak alone needs more meters."""
    shares = _shares(strata)
    group_mean = shares @ mean_kw
    if not group_mean.sum() > 0:
        return None
    pooled = np.sqrt(variance.mean(axis=1)) / group_mean.mean()
    if group_mean[0] > 0 and (varies := pooled > 0).any():
        # The variance at the peak under the pooled allocation, against the pooled variance.
        at_peak = shares[varies] @ (variance[varies, 0] / group_mean[0] ** 2 / pooled[varies])
        pooled *= np.sqrt(max(at_peak / (shares @ pooled), 1))
    return pooled


def measured_spread(
    strata: Sequence[Stratum], earlier: Sequence[Measured], annual_kwh: Floats, index: NDArray[np.int64]
) -> Floats | None:
    """None where the earlier cycle says nothing of a stratum, or measured no load."""
    carried = _carry_over(earlier, annual_kwh, index) if earlier else None
    return None if carried is None else pooled_spread(strata, *carried)
