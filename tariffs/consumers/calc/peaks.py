"""Peak tables: the highest hourly powers of the year and of each month, by rank."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from portal.calendar.calc import Hours
from tariffs.consumers.calc.distributions import Distributions, describe
from tariffs.consumers.calc.mixtures import Floats, Mixture
from tariffs.consumers.calc.windows import ALWAYS, Window
from tariffs.consumers.calc.years import calendar_months, highest

# How many of the highest hours are kept: of all hours, and within a demand window.
RANKS = 100
WINDOW_RANKS = 20
YEAR = 0


@dataclass(frozen=True)
class PeakLaw:
    """The distribution of `shift` + X."""

    mixture: Mixture
    shift: Floats

    def mean(self) -> Floats:
        return self.mixture.mean() + self.shift

    def above(self, limit: ArrayLike) -> Floats:
        return self.mixture.above(np.asarray(limit) - self.shift)

    def excess(self, limit: ArrayLike) -> Floats:
        return self.mixture.excess(np.asarray(limit) - self.shift)


@dataclass(frozen=True)
class PeakTable:
    """The distributions of the highest hourly powers inside one window.

    Arrays start with [span, rank]: span 0 is the year, 1 to 12 are the months.

    `ranks` counts those that a span has: a window may hold few of its hours, or none.
    """

    window: Window
    ranks: Floats
    kw: Distributions
    kw_per_kwh: Floats
    correlation: Floats  # among the first WINDOW_RANKS

    def mean_of(self, span: int, ranks: list[int]) -> PeakLaw:
        """The mean of some ranks: the middle one's shape, with the mean and variance of the average."""
        kw = self.kw[span, ranks]
        correlation = np.ones((len(ranks), len(ranks)))
        if max(ranks) < WINDOW_RANKS:
            correlation = self.correlation[span][np.ix_(ranks, ranks)]
        deviation = np.sqrt(np.maximum(kw.deviation @ correlation @ kw.deviation, 0)) / len(ranks)
        middle = kw[(len(ranks) - 1) // 2]
        stretch: Floats | float = 1.0
        if middle.deviation > 0:
            stretch = deviation / middle.deviation
        return PeakLaw(middle.chosen().scaled(stretch), kw.mean.mean() - middle.mean * stretch)


def normalised(peaks_kw: Floats, annual_kwh: Floats, type_kwh: float) -> tuple[Floats, Floats]:
    """Peaks [customer, ...] moved along their regression on annual energy to the type's, and the slopes.

    The slope is kept between 0 and twice proportional: in a set of nearly equal energies it is mostly noise,
    which the move would magnify.
    """
    spread = annual_kwh - annual_kwh.mean()
    slope = np.tensordot(spread, peaks_kw, 1) / max(spread @ spread, 1e-9)
    slope = np.clip(slope, 0, 2 * peaks_kw.mean(axis=0) / annual_kwh.mean())
    return np.maximum(peaks_kw + np.multiply.outer(type_kwh - annual_kwh, slope), 0), slope


def peak_table(
    hourly: Floats, hours: Hours, annual_kwh: Floats, type_kwh: float, window: Window, least_customers: int
) -> PeakTable:
    """Rank each customer's hours inside the window, and describe each rank across the customers.

    `hourly` is [customer, hour] in kW or kvar, and `annual_kwh` is [customer].
    See docs/methods/retail.md, "The model".
    """
    rank_count = RANKS if window == ALWAYS else WINDOW_RANKS
    is_inside = window.holds(hours)
    peaks = np.zeros((len(hourly), 13, rank_count))
    ranks = np.zeros(13)
    for span, span_hours in enumerate([slice(None), *calendar_months(hours)]):
        top = highest(hourly[:, span_hours][:, is_inside[span_hours]], rank_count)
        peaks[:, span, : top.shape[1]] = top
        ranks[span] = top.shape[1]
    peaks, slope = normalised(peaks, annual_kwh, type_kwh)
    kw = describe([peaks.reshape(len(peaks), -1).T[..., None]], least_customers).reshaped(13, rank_count)
    standard_scores = ((peaks - kw.mean) / np.maximum(kw.deviation, 1e-12))[..., :WINDOW_RANKS]
    correlation = np.einsum("csi,csj->sij", standard_scores, standard_scores) / len(peaks)
    return PeakTable(window, ranks, kw, slope, correlation)
