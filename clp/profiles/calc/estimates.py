"""A group's mean and its standard error from stratified sums (Art. 7.3.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Estimate:
    """A group's estimated mean, and how sure it is. Each array is [value]."""

    mean: NDArray[np.float64]
    standard_error: NDArray[np.float64]
    degrees_of_freedom: NDArray[np.int64]
    merged: NDArray[np.bool_]  # where a stratum had under two meters and joined its neighbour

    def margin(self, confidence_pct: float) -> NDArray[np.float64]:
        """Half the width of the confidence interval, by Student's t."""
        from scipy.special import stdtrit

        distinct, position = np.unique(np.maximum(self.degrees_of_freedom, 1), return_inverse=True)
        return stdtrit(distinct, 0.5 + confidence_pct / 200)[position] * self.standard_error


def sample_variance(count: NDArray, total: NDArray, squares: NDArray) -> NDArray[np.float64]:
    """s² from the count, the sum and the sum of squares. NaN for fewer than two values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(count > 1, np.maximum(squares - total**2 / count, 0) / (count - 1), np.nan)


def stratified(
    populations: NDArray, count: NDArray, total: NDArray, squares: NDArray | None = None
) -> Estimate:
    """Estimate a group's mean from a stratified sample, for many values at once (Art. 7.3.4).

    mean = Σ W_h ȳ_h and variance = Σ W_h² (1 − n_h/N_h) s_h² / n_h, where W_h = N_h / N.

    `populations` is [stratum]. The meters' `count`, `total` and sum of `squares` are [stratum, value].
    For each value, a stratum with fewer than two meters joins the next, and a remainder joins the one
    before. One stratum gives the plain mean. Without `squares` the standard error is NaN.
    """
    size = count.shape[1]
    if len(populations) == 1 and squares is None:
        with np.errstate(invalid="ignore"):
            return Estimate(total[0] / count[0], np.full(size, np.nan), count[0] - 1, np.zeros(size, bool))
    mean = np.zeros(size)
    variance = np.zeros(size)
    strata_used = np.zeros(size, np.int64)
    all_meters = count.sum(axis=0, dtype=np.int64)
    meters_to_come = all_meters.copy()

    # For each value, the sums of the strata that have been joined and not yet closed.
    joined = np.zeros((4, size))
    customers, meters, joined_total, joined_squares = joined
    for stratum, population in enumerate(populations):
        customers += population
        meters += count[stratum]
        joined_total += total[stratum]
        meters_to_come -= count[stratum]
        closes = (meters >= 2) & (meters_to_come >= 2)
        if stratum == len(populations) - 1:
            closes = meters > 0

        weight = customers / populations.sum()
        mean += np.where(closes, weight * joined_total / np.maximum(meters, 1), 0)
        if squares is not None:
            joined_squares += squares[stratum]
            spread = sample_variance(meters, joined_total, joined_squares)
            error = weight**2 * (1 - meters / customers) * spread / np.maximum(meters, 1)
            variance += np.where(closes & (meters < customers), error, 0)
        strata_used += closes
        joined[:, closes] = 0

    mean[all_meters == 0] = np.nan
    variance[(all_meters == 0) | (squares is None)] = np.nan
    is_merged = (all_meters > 0) & (strata_used < len(populations))
    return Estimate(mean, np.sqrt(variance), all_meters - strata_used, is_merged)


def stratum_weights(populations: NDArray, count: NDArray) -> NDArray[np.float64]:
    """[stratum, value]: what one meter counts for in the mean of `stratified`, or 0 where there is none."""
    one_kwh = np.eye(len(populations))[:, :, None] * (count > 0)
    return np.nan_to_num([stratified(populations, count, total).mean for total in one_kwh])
