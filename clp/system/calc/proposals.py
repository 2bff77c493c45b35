"""New groups proposed by clustering, and tested on customers held out (Art. 16.2.5).

Each third of a group's customers is held out in turn while the rest are clustered. A customer held out is
placed by its load in odd weeks and scored on its even weeks, so placing it never sees what it is scored on.
Customers without interval meters can only be placed by the register, so that is tested too.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.clustering.calc import assign, cluster, typical_weeks
from clp.system.calc.load import Floats
from portal.calendar.calc import Hours

FOLDS = 3
COUNTS = (2, 3, 4)
LEAST_CUSTOMERS = 15
LEAST_MEMBERS = 5
# A split, and then each finer one, must cut the error by this share.
WORTHWHILE = 0.03


@dataclass(frozen=True)
class Subgroup:
    customers: int
    energy_share: float
    error_before: float
    error_after: float
    peak_hour: int
    winter_to_summer: float | None
    day_shape: list[float]  # the mean weekday, where the year's mean is 1
    marker: str  # the commonest value of the trial's attribute
    marker_share: float


@dataclass(frozen=True)
class Trial:
    """The best split of one group. Errors are Σ|error| / Σ load over single customers' typical weeks."""

    customers: int
    error_before: float
    error_after: float
    attribute: str  # the register's column that best tells the subgroups apart, if any does
    error_by_attribute: float
    subgroups: list[Subgroup]  # none if no split is worthwhile


def three_views(kwh: Floats, hours: Hours) -> Floats:
    """Meters × 3 × cells: typical weeks from all weeks, from the odd ones and from the even ones."""
    odd = (hours.day + hours.first_day.weekday()) // 7 % 2 == 1
    views = [
        typical_weeks(kwh, hours),
        *(typical_weeks(np.where(w, kwh, np.nan), hours, 0.6) for w in (odd, ~odd)),
    ]
    return np.stack([view.reshape(len(kwh), 12 * 7 * 24) for view in views], axis=1)


def try_splitting(views: Floats, annual_kwh: Floats, attributes: Mapping[str, NDArray]) -> Trial | None:
    """None if too few customers have a full year. `attributes` holds a text for each customer."""
    usable = np.isfinite(views).all((1, 2)) & (annual_kwh > 0)
    if usable.sum() < LEAST_CUSTOMERS:
        return None
    test = _Test(views[usable], annual_kwh[usable])
    attributes = {name: values[usable] for name, values in attributes.items()}
    before = test.errors([np.zeros(len(test.weights), int)] * FOLDS)
    best: tuple[NDArray, list[NDArray], Floats] | None = None
    for count in COUNTS:
        whole = _clustered(test.whole, test.weights, count, LEAST_MEMBERS)[0]
        if whole.max() > 0:
            labels = [test.placed(held_out, count) for held_out in test.folds]
            after = test.errors(labels)
            if test.mean(after) < (1 - WORTHWHILE) * test.mean(best[2] if best else before):
                best = whole, labels, after
    error = test.mean(before)
    if best is None:
        return Trial(len(before), error, error, "", error, [])
    whole, labels, after = best
    by_attribute = {
        name: test.mean(test.errors(test.by_value(labels, values)))
        for name, values in attributes.items()
        if len({_commonest(values[whole == label])[0] for label in np.unique(whole)}) > 1
    }
    useful = {name: left for name, left in by_attribute.items() if left < (1 - WORTHWHILE) * error}
    attribute = min(useful, key=useful.__getitem__, default="")
    subgroups = [
        _subgroup(test, whole == label, before, after, attributes.get(attribute))
        for label in np.unique(whole)
    ]
    return Trial(len(before), error, test.mean(after), attribute, useful.get(attribute, error), subgroups)


def _clustered(patterns: Floats, weights: Floats, count: int, least: int) -> tuple[NDArray, Floats]:
    """Labels and centres. The members of a cluster that is too small join the nearest other."""
    found = cluster(patterns, weights, count)
    sizes = np.bincount(found.labels)
    centres = found.centres[sizes >= min(least, sizes.max())]
    return assign(patterns, centres)[0], centres


def _commonest(values: NDArray) -> tuple[str, float]:
    names, counts = np.unique(values, return_counts=True)
    return str(names[counts.argmax()]), float(counts.max() / counts.sum())


class _Test:
    def __init__(self, views: Floats, weights: Floats) -> None:
        self.whole, self.odd, self.even = views.transpose(1, 0, 2)
        self.weights = weights
        place = np.random.default_rng(0).permutation(len(weights)) % FOLDS
        self.folds = [place == fold for fold in range(FOLDS)]

    def mean(self, values: Floats, chosen: NDArray | slice = slice(None)) -> float:
        return float(np.average(values[chosen], weights=self.weights[chosen]))

    def profile(self, chosen: NDArray) -> Floats:
        return np.average(self.whole[chosen], axis=0, weights=self.weights[chosen])

    def placed(self, held_out: NDArray, count: int) -> NDArray:
        least = LEAST_MEMBERS * (FOLDS - 1) // FOLDS
        own, centres = _clustered(self.whole[~held_out], self.weights[~held_out], count, least)
        labels = assign(self.odd, centres)[0]
        labels[~held_out] = own
        return labels

    def by_value(self, labels: list[NDArray], values: NDArray) -> list[NDArray]:
        """Each value goes to the cluster that has most of its energy, among the customers not held out."""
        codes, placed = np.unique(values, return_inverse=True)[1], []
        for held_out, own in zip(self.folds, labels, strict=True):
            energy = np.zeros((codes.max() + 1, own.max() + 1))
            np.add.at(energy, (codes[~held_out], own[~held_out]), self.weights[~held_out])
            placed.append(energy.argmax(1)[codes])
        return placed

    def errors(self, labels: list[NDArray]) -> Floats:
        """Each customer's error when it is held out, on the profile of the others with its label."""
        errors = np.empty(len(self.weights))
        for held_out, own in zip(self.folds, labels, strict=True):
            for label in np.unique(own[held_out]):
                others, scored = ~held_out & (own == label), held_out & (own == label)
                errors[scored] = np.abs(
                    self.even[scored] - self.profile(others if others.any() else ~held_out)
                ).mean(1)
        return errors


def _subgroup(
    test: _Test, members: NDArray, before: Floats, after: Floats, values: NDArray | None
) -> Subgroup:
    weeks = test.profile(members).reshape(12, 7, 24)
    day, winter, summer = weeks[:, :5].mean((0, 1)), weeks[[11, 0, 1]].mean(), weeks[5:8].mean()
    marker, marker_share = ("", 1.0) if values is None else _commonest(values[members])
    return Subgroup(
        customers=int(members.sum()),
        energy_share=float(test.weights[members].sum() / test.weights.sum()),
        error_before=test.mean(before, members),
        error_after=test.mean(after, members),
        peak_hour=int(day.argmax()),
        winter_to_summer=float(winter / summer) if summer > 0 else None,
        day_shape=day.round(4).tolist(),
        marker=marker,
        marker_share=marker_share,
    )
