"""What a model keeps of a quantity that differs between customers. It holds no customer's value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tariffs.consumers.calc.fitting import Slices, fit
from tariffs.consumers.calc.mixtures import Floats, Mixture

BINS = 20


def pooled_shares(bins: NDArray[np.int64], count: int, least_customers: int) -> Floats:
    """The share of values in each bin, from their bin numbers [sample, customer, value].

    A bin with too few customers joins the next. Such a run has its share in its last bin and 0 in the others.
    """
    samples, customers, _ = bins.shape
    cell = np.arange(samples * customers).reshape(samples, customers, 1) * count + bins
    counts = np.bincount(cell.ravel(), minlength=samples * customers * count).reshape(samples, customers, -1)
    # [sample, bin]: the customers with a value in that bin or above.
    customers_from_bin = (counts[..., ::-1].cumsum(axis=2)[..., ::-1] > 0).sum(axis=1)
    shares = np.zeros((samples, count))
    # Each customer's values in the run that is still open.
    waiting = np.zeros((samples, customers))
    for index in range(count):
        # A run closes only if it has enough customers, and leaves enough for the bins after it.
        waiting += counts[..., index]
        closes = np.ones(samples, bool)
        if index + 1 < count:
            customers_in_run = (waiting > 0).sum(axis=1)
            closes = np.minimum(customers_in_run, customers_from_bin[:, index + 1]) >= least_customers
        shares[closes, index] = waiting[closes].sum(axis=1)
        waiting[closes] = 0
    return shares / bins[0].size


def runs(shares: Floats) -> list[tuple[int, int, float]]:
    """The first bin, end bin and share of each run in one row of `pooled_shares`."""
    ends = np.flatnonzero(shares) + 1
    starts = [0, *ends]
    return [(int(start), int(end), float(shares[end - 1])) for start, end in zip(starts, ends, strict=False)]


def _edges(mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """The lowest edge and the width of the bins. They never show the smallest or largest value."""
    low = np.maximum(mean - 3 * deviation, 0)
    return low, np.maximum(mean + 4 * deviation - low, 1e-9) / BINS


@dataclass(frozen=True)
class Distributions:
    """An array of distributions: see `Fits` for `families`, `error` and `best`."""

    mean: Floats
    deviation: Floats
    families: Floats
    error: Floats
    best: NDArray[np.int64]
    histogram: Floats
    beyond: Floats  # the mean excess over each bin's lower edge; NaN inside a run

    def __getitem__(self, index: Any) -> "Distributions":
        return Distributions(*(values[index] for values in vars(self).values()))

    def reshaped(self, *shape: int) -> "Distributions":
        return Distributions(*(values.reshape(*shape, *values.shape[1:]) for values in vars(self).values()))

    def chosen(self) -> Mixture:
        """The best fit, stretched to the sample's own mean so that no energy is lost or gained."""
        index = np.asarray(self.best)[..., None, None, None]
        mixture = Mixture.unpack(np.take_along_axis(self.families, index, axis=-3)[..., 0, :, :])
        return mixture.scaled(self.mean / np.maximum(mixture.mean(), 1e-30))

    def excess(self, limit: Floats) -> Floats:
        """E[max(X − limit, 0)] for a row of distributions: the best fit, bent to meet the histogram.

        Over thousands of hours a fit's small bias in the tail adds up, and the histogram has none.
        `limit` and the result are [distribution], in the quantity's own unit.
        """
        law = self.chosen()
        low, width = _edges(self.mean, self.deviation)
        fitted_excess = law[:, None].excess(low[:, None] + width[:, None] * np.arange(BINS))
        # [distribution, edge]: the logarithm of the true excess over the fitted one. NaN inside a run.
        log_correction = np.log(np.clip(self.beyond / np.maximum(fitted_excess, 1e-300), 0.05, 20))
        log_correction[self.deviation <= 0.02 * self.mean] *= 0

        # The correction is interpolated between the known edges on each side of the limit.
        limit_in_bins = np.clip((limit - low) / width, 0, BINS - 1)[:, None]
        known_edges = np.where(np.isnan(log_correction), np.nan, np.arange(BINS))
        before = np.where(known_edges <= limit_in_bins, known_edges, 0).max(axis=1).astype(int)
        after = np.where(known_edges > limit_in_bins, known_edges, BINS).min(axis=1).astype(int)
        after = np.where(after == BINS, before, after)
        along = np.minimum((limit_in_bins[:, 0] - before) / np.maximum(after - before, 1), 1)
        rows = np.arange(len(log_correction))
        log_at_limit = (1 - along) * log_correction[rows, before] + along * log_correction[rows, after]
        return np.asarray(law.excess(limit) * np.exp(log_at_limit))

    def bars(self) -> list[tuple[float, float, float]]:
        """One distribution's histogram: from, to and share. The first and last bars are open-ended."""
        low, width = _edges(self.mean, self.deviation)
        return [
            (float(low + first * width), float(low + end * width), share)
            for first, end, share in runs(self.histogram)
        ]


def describe(groups: Sequence[Floats], least_customers: int) -> Distributions:
    """Distributions of the samples of each group, in order. A group is [sample, customer, value]."""
    slices = []
    means = []
    deviations = []
    histograms = []
    beyond = []
    for group in groups:
        values = group.reshape(len(group), -1)
        slices.append(Slices.of(values))
        means.append(values.mean(axis=1))
        deviations.append(values.std(axis=1))
        low, width = (edge[:, None, None] for edge in _edges(means[-1], deviations[-1]))
        bins = np.clip((group - low) / width, 0, BINS - 1).astype(np.int64)
        histograms.append(pooled_shares(bins, BINS, least_customers))
        excess = [
            np.maximum(group - low - edge_index * width, 0).mean(axis=(1, 2)) for edge_index in range(BINS)
        ]
        starts_run = np.pad(histograms[-1][:, :-1] > 0, ((0, 0), (1, 0)), constant_values=True)
        beyond.append(np.where(starts_run, np.stack(excess, axis=1), np.nan))
    fits = fit(Slices.join(slices), least_values=least_customers)
    return Distributions(
        mean=np.concatenate(means),
        deviation=np.concatenate(deviations),
        families=fits.families,
        error=fits.error,
        best=fits.best,
        histogram=np.concatenate(histograms),
        beyond=np.concatenate(beyond),
    )
