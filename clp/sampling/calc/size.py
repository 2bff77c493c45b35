"""How many meters a group needs, and in which strata (Art. 8.3). See docs/methods/sampling.md, "Size".

Every array is [stratum]. `population` is N_h, the customers of each stratum, and W_h is their share of N.
`spread` is S_h / ȳ, the deviation of a stratum's hourly load over the group's mean, and has no unit.
"""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from clp.sampling.calc.design import Target
from clp.sampling.calc.strata import LEAST_METERS

Counts = NDArray[np.int64]
Floats = NDArray[np.float64]
# So that rounding in the last digit never adds or drops a meter.
TOLERANCE = 1e-9


def neyman_size(population: Counts, spread: Floats, target: Target) -> int:
    """The meters that reach the target if they are allocated in the best way, with no bounds on a stratum.

    n = ⌈(z Σ W_h S_h)² / ((e ȳ)² + z² Σ W_h S_h² / N)⌉ (Cochran, Sampling Techniques, 5.9).
    """
    customers = population.sum()
    shares = population / customers
    numerator = (target.z * shares @ spread) ** 2
    if not numerator:
        return 0
    allowed_error = target.precision_pct / 100
    finite_population_term = target.z**2 * shares @ spread**2 / customers
    return math.ceil(numerator / (allowed_error**2 + finite_population_term) - TOLERANCE)


def expected_precision(population: Counts, spread: Floats, meters: Counts | Floats, z: float) -> float:
    """Half the confidence interval that these `meters` will give, as a share of the group's mean load.

    z √(Σ W_h² (1 − n_h/N_h) S_h² / n_h) / ȳ, where z is the normal quantile of the confidence.
    """
    shares = population / population.sum()
    variance = ((shares * spread) ** 2 * (1 / meters - 1 / population)).sum()
    return z * math.sqrt(max(variance, 0))


def _exact_allocation(population: Counts, spread: Floats) -> Callable[[int], Floats]:
    """A function that shares any number of meters in proportion to N_h S_h, within each stratum's bounds."""
    fewest = np.minimum(LEAST_METERS, population)
    # A stratum without spread is filled last.
    claim = population * np.maximum(spread, 1e-9 * (spread.max() or 1))
    # The total is piecewise linear in the common factor, and bends where a stratum meets a bound.
    bends = np.unique(np.concatenate([fewest / claim, population / claim]))
    totals_at_bends = np.clip(bends[:, None] * claim, fewest, population).sum(axis=1)

    def share_out(meters: int) -> Floats:
        common_factor = np.interp(meters, totals_at_bends, bends)
        return np.clip(common_factor * claim, fewest, population)

    return share_out


def allocate(population: Counts, spread: Floats, meters: int) -> Counts:
    """Each stratum's meters: Neyman's allocation of `meters`, rounded by largest remainder."""
    exact = _exact_allocation(population, spread)(meters)
    whole = np.floor(exact + TOLERANCE).astype(np.int64)
    largest_remainder_first = np.argsort((whole - exact).round(9), kind="stable")
    left_over = meters - whole.sum()
    whole[largest_remainder_first[:left_over]] += 1
    return whole


def sample_size(population: Counts, spread: Floats, target: Target) -> int:
    """The meters that a group needs: Neyman's size, raised if the bounds on a stratum cost the precision."""
    share_out = _exact_allocation(population, spread)
    z = target.z

    def suffices(meters: int) -> bool:
        precision = expected_precision(population, spread, share_out(meters), z)
        return precision <= target.precision_pct / 100 + TOLERANCE

    customers = int(population.sum())
    fewest = int(np.minimum(LEAST_METERS, population).sum())
    meters = min(max(neyman_size(population, spread, target), fewest), customers)
    if suffices(meters):
        return meters
    return meters + bisect_left(range(meters, customers), True, key=suffices)
