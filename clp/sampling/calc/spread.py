"""The spread of hourly load in each stratum, over the group's mean: assumed, or measured earlier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
    """Each stratum's spread before any cycle has measured it, as S_h / ȳ by [stratum].

    S_h² = variance of annual energy + (r × mean annual energy)², where r is the `error_ratio`.
    See docs/methods/sampling.md, "Size".
    """
    mean_kwh = np.array([stratum.mean_kwh for stratum in strata])
    sd_kwh = np.array([stratum.sd_kwh for stratum in strata])
    group_mean_kwh = _shares(strata) @ mean_kwh
    return np.hypot(sd_kwh, error_ratio * mean_kwh) / group_mean_kwh


class StratumLoads(NamedTuple):
    """Both are [stratum, design hour]."""

    mean_kw: Floats
    variance: Floats  # kW²


def _carry_over(
    earlier: Sequence[Measured], annual_kwh: Floats, index: NDArray[np.int64]
) -> StratumLoads | None:
    """The load of each new stratum, as a mixture of the earlier strata that its customers would fall in."""
    stratum_count = index.max() + 1
    mixture = np.zeros((stratum_count, len(earlier)))
    for column, old in enumerate(earlier):
        is_inside = (annual_kwh > (old.above_kwh or -np.inf)) & (annual_kwh <= (old.up_to_kwh or np.inf))
        inside_by_stratum = np.bincount(index[is_inside], minlength=stratum_count)
        # Crossed strata share one band of energy, so each counts by its own population.
        mixture[:, column] = inside_by_stratum * old.population / max(is_inside.sum(), 1)
    if not mixture.any(axis=1).all():
        return None
    mixture /= mixture.sum(axis=1, keepdims=True)

    old_mean_kw = np.array([old.mean_kw for old in earlier])
    old_sd_kw = np.array([old.sd_kw for old in earlier])
    mean_kw = mixture @ old_mean_kw
    mean_square = mixture @ (old_sd_kw**2 + old_mean_kw**2)
    return StratumLoads(mean_kw, np.maximum(mean_square - mean_kw**2, 0))


def pooled_spread(strata: Sequence[Stratum], mean_kw: Floats, variance: Floats) -> Floats | None:
    """One spread for all the design hours, as S_h / ȳ by [stratum]. None if the group has no load in them.

    The variances are averaged over the hours, and scaled up if the highest peak alone needs more meters.
    `mean_kw` and `variance` (kW²) are [stratum, design hour], with the highest peak first.
    """
    shares = _shares(strata)
    group_mean_kw = shares @ mean_kw
    if not group_mean_kw.sum() > 0:
        return None
    pooled = np.sqrt(variance.mean(axis=1)) / group_mean_kw.mean()
    varies = pooled > 0
    if group_mean_kw[0] > 0 and varies.any():
        # The variance at the peak under the pooled allocation, against the pooled variance.
        at_peak = shares[varies] @ (variance[varies, 0] / group_mean_kw[0] ** 2 / pooled[varies])
        pooled *= np.sqrt(max(at_peak / (shares @ pooled), 1))
    return pooled


def measured_spread(
    strata: Sequence[Stratum], earlier: Sequence[Measured], annual_kwh: Floats, index: NDArray[np.int64]
) -> Floats | None:
    """Each stratum's spread by what an earlier cycle measured, as S_h / ȳ by [stratum].

    `annual_kwh` and `index`, the place of its stratum in `strata`, are [customer].
    None where the earlier cycle says nothing of a stratum, or measured no load.
    """
    if not earlier:
        return None
    loads = _carry_over(earlier, annual_kwh, index)
    if loads is None:
        return None
    return pooled_spread(strata, loads.mean_kw, loads.variance)
