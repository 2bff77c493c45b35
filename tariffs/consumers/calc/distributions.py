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
    # [sample, bin]: the customers with a value in that bin or above. A run must leave enough for the next.
    from_here = (counts[..., ::-1].cumsum(axis=2)[..., ::-1] > 0).sum(axis=1)
    shares = np.zeros((samples, count))
    # Each customer's values in the run that is still open.
    waiting = np.zeros((samples, customers))
    for index in range(count):
        waiting += counts[..., index]
        closes = np.ones(samples, bool)
        if index + 1 < count:
            closes = np.minimum((waiting > 0).sum(axis=1), from_here[:, index + 1]) >= least_customers
        shares[closes, index] = waiting[closes].sum(axis=1)
        waiting[closes] = 0
    return shares / bins[0].size


def runs(shares: Floats) -> list[tuple[int, int, float]]:
    """The first bin, end bin and share of each run in one row of `pooled_shares`."""
    ends = np.flatnonzero(shares) + 1
    return [(int(a), int(b), float(shares[b - 1])) for a, b in zip([0, *ends], ends, strict=False)]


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
        """
        law = self.chosen()
        low, width = _edges(self.mean, self.deviation)
        fitted = law[:, None].excess(low[:, None] + width[:, None] * np.arange(BINS))
        # [distribution, edge]: the logarithm of the true excess over the fitted one. NaN inside a run.
        known = np.log(np.clip(self.beyond / np.maximum(fitted, 1e-300), 0.05, 20))
        known[self.deviation <= 0.02 * self.mean] *= 0

        # It is interpolated between the known edges on each side of the limit.
        position = np.clip((limit - low) / width, 0, BINS - 1)[:, None]
        edge = np.where(np.isnan(known), np.nan, np.arange(BINS))
        before = np.where(edge <= position, edge, 0).max(axis=1).astype(int)
        after = np.where(edge > position, edge, BINS).min(axis=1).astype(int)
        after = np.where(after == BINS, before, after)
        rows = np.arange(len(known))
        along = np.minimum((position[:, 0] - before) / np.maximum(after - before, 1), 1)
        return np.asarray(
            law.excess(limit) * np.exp((1 - along) * known[rows, before] + along * known[rows, after])
        )

    def bars(self) -> list[tuple[float, float, float]]:
        """One distribution's histogram: from, to and share. The first and last bars are open-ended."""
        low, width = _edges(self.mean, self.deviation)
        return [
            (float(low + a * width), float(low + b * width), share) for a, b, share in runs(self.histogram)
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
        excess = [np.maximum(group - low - n * width, 0).mean(axis=(1, 2)) for n in range(BINS)]
        starts_run = np.pad(histograms[-1][:, :-1] > 0, ((0, 0), (1, 0)), constant_values=True)
        beyond.append(np.where(starts_run, np.stack(excess, axis=1), np.nan))
    fits = fit(Slices.join(slices), least_values=least_customers)
    mean, deviation, histogram = map(np.concatenate, (means, deviations, histograms))
    return Distributions(
        mean, deviation, fits.families, fits.error, fits.best, histogram, np.concatenate(beyond)
    )
