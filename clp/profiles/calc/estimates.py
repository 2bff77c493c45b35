"""A group's mean and its standard error from stratified sums (Art. 7.3.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Estimate:
    mean: NDArray[np.float64]
    standard_error: NDArray[np.float64]
    degrees_of_freedom: NDArray[np.int64]
    merged: NDArray[np.bool_]  # where a stratum had under two meters and joined its neighbour

    def margin(self, confidence_pct: float) -> NDArray[np.float64]:
        """Half the width of the confidence interval, by Student's t."""
        from scipy.special import stdtrit

        distinct, at = np.unique(np.maximum(self.degrees_of_freedom, 1), return_inverse=True)
        return stdtrit(distinct, 0.5 + confidence_pct / 200)[at] * self.standard_error


def sample_variance(count: NDArray, total: NDArray, squares: NDArray) -> NDArray[np.float64]:
    """NaN for fewer than two values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(count > 1, np.maximum(squares - total**2 / count, 0) / (count - 1), np.nan)


def stratified(
    populations: NDArray, count: NDArray, total: NDArray, squares: NDArray | None = None
) -> Estimate:
    """mean = Σ W_h ȳ_h and variance = Σ W_h² (1 − n_h/N_h) s_h² / n_h, for many values at once.

    The sums have a row for each stratum and a column for each value. For each value, a stratum with
    fewer than two meters joins the next, and a remainder joins the one before. One stratum gives the
    plain mean. Without `squares` the standard error is NaN.
    """
    size = count.shape[1]
    if len(populations) == 1 and squares is None:
        with np.errstate(invalid="ignore"):
            return Estimate(total[0] / count[0], np.full(size, np.nan), count[0] - 1, np.zeros(size, bool))
    mean, variance, strata_used = np.zeros(size), np.zeros(size), np.zeros(size, np.int64)
    people, n, sum_, sum_sq = np.zeros((4, size))
    meters = count.sum(axis=0, dtype=np.int64)
    still_to_come = meters.copy()
    for h, population in enumerate(populations):
        people, n, sum_ = people + population, n + count[h], sum_ + total[h]
        still_to_come -= count[h]
        closes = (n > 0) if h == len(populations) - 1 else (n >= 2) & (still_to_come >= 2)
        share = people / populations.sum()
        mean += np.where(closes, share * sum_ / np.maximum(n, 1), 0)
        if squares is not None:
            sum_sq = sum_sq + squares[h]
            error = share**2 * (1 - n / people) * sample_variance(n, sum_, sum_sq) / np.maximum(n, 1)
            variance += np.where(closes & (n < people), error, 0)
        strata_used += closes
        if h < len(populations) - 1:
            people, n, sum_, sum_sq = (np.where(closes, 0, part) for part in (people, n, sum_, sum_sq))
    mean[meters == 0] = np.nan
    variance[(meters == 0) | (squares is None)] = np.nan
    return Estimate(
        mean, np.sqrt(variance), meters - strata_used, (meters > 0) & (strata_used < len(populations))
    )


def stratum_weights(populations: NDArray, count: NDArray) -> NDArray[np.float64]:
    """[stratum, value]: what one meter counts for in the mean of `stratified`, or 0 where there is none."""
    one_kwh = np.eye(len(populations))[:, :, None] * (count > 0)
    return np.nan_to_num([stratified(populations, count, total).mean for total in one_kwh])
