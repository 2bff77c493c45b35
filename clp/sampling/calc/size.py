"""How many meters, and in which strata. `spread` is S_h / ȳ: a stratum's deviation over the group's mean."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from clp.sampling.calc.design import Target
from clp.sampling.calc.strata import LEAST_METERS

Counts = NDArray[np.int64]
Floats = NDArray[np.float64]


def neyman_size(population: Counts, spread: Floats, target: Target) -> int:
    """n = ⌈(z Σ W_h S_h)² / ((e ȳ)² + z² Σ W_h S_h² / N)⌉ (Cochran, Sampling Techniques, 5.9)."""
    total, z = population.sum(), target.z
    shares = population / total
    if not (needed := (z * shares @ spread) ** 2):
        return 0
    return math.ceil(needed / ((target.precision_pct / 100) ** 2 + z**2 * shares @ spread**2 / total) - 1e-9)


def expected_precision(population: Counts, spread: Floats, meters: Counts | Floats, z: float) -> float:
    """z √(Σ W_h² (1 − n_h/N_h) S_h² / n_h) / ȳ, as a share."""
    variance = ((population / population.sum() * spread) ** 2 * (1 / meters - 1 / population)).sum()
    return z * math.sqrt(max(variance, 0))


def _exact_allocation(population: Counts, spread: Floats) -> Callable[[int], Floats]:
    """Shares any number of meters in proportion to N_h S_h, within each stratum's bounds."""
    least = np.minimum(LEAST_METERS, population)
    # A stratum without spread is filled last.
    claim = population * np.maximum(spread, 1e-9 * (spread.max() or 1))
    # The total is piecewise linear in the common factor, and bends where a stratum meets a bound.
    bends = np.unique(np.concatenate([least / claim, population / claim]))
    totals = np.clip(bends[:, None] * claim, least, population).sum(axis=1)
    return lambda meters: np.clip(np.interp(meters, totals, bends) * claim, least, population)


def allocate(population: Counts, spread: Floats, meters: int) -> Counts:
    """Neyman's allocation of exactly `meters`, rounded by largest remainder."""
    exact = _exact_allocation(population, spread)(meters)
    whole = np.floor(exact + 1e-9).astype(np.int64)
    whole[np.argsort((whole - exact).round(9), kind="stable")[: meters - whole.sum()]] += 1
    return whole


def sample_size(population: Counts, spread: Floats, target: Target) -> int:
    """Neyman's size, raised where the bounds on a stratum would otherwise cost the precision."""
    exact, z = _exact_allocation(population, spread), target.z

    def suffices(meters: int) -> bool:
        return expected_precision(population, spread, exact(meters), z) <= target.precision_pct / 100 + 1e-9

    total = int(population.sum())
    least = int(np.minimum(LEAST_METERS, population).sum())
    meters = min(max(neyman_size(population, spread, target), least), total)
    return meters if suffices(meters) else meters + bisect_left(range(meters, total), True, key=suffices)
