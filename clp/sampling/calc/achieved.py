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
        return None if self.target_pct is None else Target(self.target_pct, self.confidence_pct)

    @property
    def is_met(self) -> bool | None:
        if self.target_pct is None:
            return None
        return self.at_design_hours is not None and round(100 * self.at_design_hours, 1) <= self.target_pct


def monthly_peaks(load: Floats, month: NDArray[np.int64]) -> list[int]:
    """The highest hour of each month that has any load, the highest first."""
    ranked = np.argsort(-load, kind="stable")[: np.isfinite(load).sum()]
    return ranked[np.sort(np.unique(month[ranked], return_index=True)[1])].tolist()


def stratum_sums(kw_by_stratum: Sequence[Floats]) -> tuple[NDArray[np.int64], Floats, Floats]:
    """Count, sum and sum of squares by stratum and hour, from each stratum's meters × hours."""
    return (
        np.array([np.isfinite(kw).sum(axis=0) for kw in kw_by_stratum]),
        np.array([np.nansum(kw, axis=0) for kw in kw_by_stratum]),
        np.array([np.nansum(kw**2, axis=0) for kw in kw_by_stratum]),
    )


def measure_strata(strata: Sequence[Stratum], kw_by_stratum: Sequence[Floats]) -> list[Measured]:
    """Hours with under two meters are left out. A stratum with under two takes the whole group's figures."""
    sums = stratum_sums(kw_by_stratum)
    usable, own = sums[0].sum(axis=0) > 1, sums[0] > 1
    count, total, squares = (np.where(own, part, part.sum(axis=0))[:, usable] for part in sums)
    mean_kw, sd_kw = total / count, np.sqrt(sample_variance(count, total, squares))
    return [
        Measured(stratum.above_kwh, stratum.up_to_kwh, stratum.population, mean.tolist(), sd.tolist())
        for stratum, mean, sd in zip(strata, mean_kw, sd_kw, strict=True)
    ]


def meters_needed(strata: Sequence[Stratum], measured: Sequence[Measured], target: Target) -> int | None:
    """For the same strata and target, on the spread that was measured."""
    mean_kw, sd_kw = np.array([m.mean_kw for m in measured]), np.array([m.sd_kw for m in measured])
    spread = pooled_spread(strata, mean_kw, sd_kw**2)
    return None if spread is None else sample_size(np.array([s.population for s in strata]), spread, target)


def precision_at(
    populations: Sequence[int], kw_by_stratum: Sequence[Floats], confidence_pct: float
) -> tuple[float | None, float | None]:
    """Half the confidence interval over the mean: at the first hour, and pooled over all hours."""
    estimate = stratified(np.array(populations), *stratum_sums(kw_by_stratum))
    margin, mean = estimate.margin(confidence_pct), estimate.mean

    def pooled(hours: NDArray[np.bool_]) -> float | None:
        hours = hours & np.isfinite(margin)
        return float(np.sqrt((margin[hours] ** 2).mean()) / mean[hours].mean()) if mean[hours].any() else None

    return pooled(np.arange(len(mean)) == 0), pooled(np.ones(len(mean), bool))


def typical_precision(
    kwh: Floats, margin_kwh: Floats, target_pct: float
) -> tuple[float | None, float | None]:
    """Of a profile's values that have load: the median precision, and the share that meets the target."""
    known = np.isfinite(margin_kwh) & (kwh > 0)
    if not known.any():
        return None, None
    precision = margin_kwh[known] / kwh[known]
    return float(np.median(precision)), float((precision <= target_pct / 100).mean())
