"""What a cycle measured: the precision that it reached, and the spread that sizes the next sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.profiles.calc.estimates import sample_variance, stratified
from clp.sampling.calc.design import Target
from clp.sampling.calc.size import sample_size
from clp.sampling.calc.spread import Measured, pooled_spread
from clp.sampling.calc.strata import Stratum

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Achieved:
    """A group's precision, as shares of its mean. None is unknown; without a plan there is no target."""

    group: str
    target_pct: float | None
    confidence_pct: float
    planned_meters: int | None
    meters: int
    at_peak: float | None
    at_design_hours: float | None
    typical: float | None
    share_on_target: float | None
    meters_needed: int | None

    @property
    def target(self) -> Target | None:
        if self.target_pct is None:
            return None
        return Target(self.target_pct, self.confidence_pct)

    @property
    def is_met(self) -> bool | None:
        """Whether the precision at the design hours reaches the target, as the report rounds it."""
        if self.target_pct is None:
            return None
        return self.at_design_hours is not None and round(100 * self.at_design_hours, 1) <= self.target_pct


def monthly_peaks(load: Floats, month: NDArray[np.int64]) -> list[int]:
    """The design hours: the index of the highest hour of each month that has any load, the highest first.

    `load` and `month` are [hour].
    """
    # NaN sorts last, so this keeps just the hours that are known.
    highest_first = np.argsort(-load, kind="stable")[: np.isfinite(load).sum()]
    _months, first_of_each_month = np.unique(month[highest_first], return_index=True)
    return highest_first[np.sort(first_of_each_month)].tolist()


def stratum_sums(kw_by_stratum: Sequence[Floats]) -> tuple[NDArray[np.int64], Floats, Floats]:
    """The count, sum and sum of squares of the known loads, each [stratum, hour].

    Each of `kw_by_stratum` is [meter, hour].
    """
    return (
        np.array([np.isfinite(kw).sum(axis=0) for kw in kw_by_stratum]),
        np.array([np.nansum(kw, axis=0) for kw in kw_by_stratum]),
        np.array([np.nansum(kw**2, axis=0) for kw in kw_by_stratum]),
    )


def measure_strata(strata: Sequence[Stratum], kw_by_stratum: Sequence[Floats]) -> list[Measured]:
    """Each stratum's mean load and its deviation at the design hours, from its kW by [meter, hour].

    A deviation needs two meters. A stratum with fewer takes the whole group's figures, and an hour in which
    the whole group has fewer is left out.
    """
    count, total, squares = stratum_sums(kw_by_stratum)
    stands_alone = count > 1
    is_usable_hour = count.sum(axis=0) > 1

    def or_whole_group(sums: NDArray) -> NDArray:
        return np.where(stands_alone, sums, sums.sum(axis=0))[:, is_usable_hour]

    count, total, squares = map(or_whole_group, (count, total, squares))
    mean_kw = total / count
    sd_kw = np.sqrt(sample_variance(count, total, squares))
    return [
        Measured(stratum.above_kwh, stratum.up_to_kwh, stratum.population, mean.tolist(), sd.tolist())
        for stratum, mean, sd in zip(strata, mean_kw, sd_kw, strict=True)
    ]


def meters_needed(strata: Sequence[Stratum], measured: Sequence[Measured], target: Target) -> int | None:
    """The meters that the same strata and target need on the measured spread. None if there was no load."""
    mean_kw = np.array([stratum.mean_kw for stratum in measured])
    sd_kw = np.array([stratum.sd_kw for stratum in measured])
    spread = pooled_spread(strata, mean_kw, sd_kw**2)
    if spread is None:
        return None
    population = np.array([stratum.population for stratum in strata])
    return sample_size(population, spread, target)


def precision_at(
    populations: Sequence[int], kw_by_stratum: Sequence[Floats], confidence_pct: float
) -> tuple[float | None, float | None]:
    """The precision reached at the highest peak, and at all the design hours together (Art. 8.5).

    Each is half the confidence interval as a share of the mean load, or None if it cannot be told.
    Each of `kw_by_stratum` is [meter, design hour], with the highest peak first.
    """
    estimate = stratified(np.array(populations), *stratum_sums(kw_by_stratum))
    margin_kw = estimate.margin(confidence_pct)

    def pooled_over(is_chosen: NDArray[np.bool_]) -> float | None:
        hours = is_chosen & np.isfinite(margin_kw)
        if not estimate.mean[hours].any():
            return None
        return float(np.sqrt((margin_kw[hours] ** 2).mean()) / estimate.mean[hours].mean())

    rank = np.arange(len(margin_kw))
    return pooled_over(rank == 0), pooled_over(rank >= 0)


def typical_precision(
    kwh: Floats, margin_kwh: Floats, target_pct: float
) -> tuple[float | None, float | None]:
    """The median precision of a profile's values, and the share of them that meets the target.

    `kwh` and `margin_kwh` are [month, day type, hour]. Values without load or without a margin are left out.
    """
    known = np.isfinite(margin_kwh) & (kwh > 0)
    if not known.any():
        return None, None
    precision = margin_kwh[known] / kwh[known]
    return float(np.median(precision)), float((precision <= target_pct / 100).mean())
