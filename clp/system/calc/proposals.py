"""New groups proposed by clustering, and tested on customers held out (Art. 16.2.5).

Each third of a group's customers is held out in turn while the rest are clustered. A customer held out is
placed by its load in odd weeks and scored on its even weeks, so placing it never sees what it is scored on.
Customers without interval meters can only be placed by the register, so that is tested too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.clustering.calc import assign, cluster, typical_weeks
from clp.system.calc.load import Floats
from portal.calendar.calc import Hours

FOLDS = 3
COUNTS = (2, 3, 4)
LEAST_CUSTOMERS = 15
LEAST_MEMBERS = 5
# Half of the weeks fill fewer cells than a whole year does.
LEAST_COVERAGE_OF_HALF = 0.6
# A split, and then each finer one, must cut the error by this share.
WORTHWHILE = 0.03


@dataclass(frozen=True)
class Subgroup:
    """One part of a proposed split. The errors are its customers', before and after."""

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
    """Each meter's typical weeks, from all its weeks, from the odd ones and from the even ones.

    `kwh` is [meter, hour]. The result is [meter, view, cell], where a cell is a month, weekday and hour, and
    a view's mean is 1.
    """
    is_odd_week = (hours.day + hours.first_day.weekday()) // 7 % 2 == 1
    views = [typical_weeks(kwh, hours)]
    for is_kept in (is_odd_week, ~is_odd_week):
        views.append(typical_weeks(np.where(is_kept, kwh, np.nan), hours, LEAST_COVERAGE_OF_HALF))
    return np.stack([view.reshape(len(kwh), 12 * 7 * 24) for view in views], axis=1)


class _Split(NamedTuple):
    labels: NDArray  # [customer], when all are clustered
    labels_by_fold: list[NDArray]  # [customer] for each fold, when that fold is held out
    errors: Floats  # [customer]


def try_splitting(views: Floats, annual_kwh: Floats, attributes: Mapping[str, NDArray]) -> Trial | None:
    """Test whether a group is worth splitting (Art. 16.2.5). None if too few customers have a full year.

    `views` are from `three_views`, `annual_kwh` weighs each customer, and `attributes` are columns of the
    register with a text for each. See docs/methods/system-analysis.md, "Proposed groups".
    """
    is_usable = np.isfinite(views).all((1, 2)) & (annual_kwh > 0)
    customer_count = int(is_usable.sum())
    if customer_count < LEAST_CUSTOMERS:
        return None
    test = _HoldOutTest(views[is_usable], annual_kwh[is_usable])
    attributes = {name: values[is_usable] for name, values in attributes.items()}

    errors_before = test.errors([np.zeros(customer_count, int)] * FOLDS)
    error_before = test.mean(errors_before)
    split = _best_split(test, error_before)
    if split is None:
        return Trial(customer_count, error_before, error_before, "", error_before, [])

    attribute, error_by_attribute = _best_attribute(test, split, attributes, error_before)
    subgroups = [
        _subgroup(test, split.labels == label, errors_before, split.errors, attributes.get(attribute))
        for label in np.unique(split.labels)
    ]
    return Trial(
        customer_count, error_before, test.mean(split.errors), attribute, error_by_attribute, subgroups
    )


def _best_split(test: "_HoldOutTest", error_before: float) -> _Split | None:
    """The finest split that is worthwhile against the last one that was."""
    best = None
    error_to_beat = error_before
    for count in COUNTS:
        labels, _centres = _clustered(test.whole, test.weights, count, LEAST_MEMBERS)
        if labels.max() == 0:
            continue
        labels_by_fold = [test.placed(held_out, count) for held_out in test.folds]
        errors = test.errors(labels_by_fold)
        if test.mean(errors) < (1 - WORTHWHILE) * error_to_beat:
            best = _Split(labels, labels_by_fold, errors)
            error_to_beat = test.mean(errors)
    return best


def _best_attribute(
    test: "_HoldOutTest", split: _Split, attributes: Mapping[str, NDArray], error_before: float
) -> tuple[str, float]:
    """The register's column that places customers best, and the error that it leaves. "" if none helps."""
    useful_errors = {}
    for name, values in attributes.items():
        markers = {_commonest(values[split.labels == label]).value for label in np.unique(split.labels)}
        if len(markers) == 1:
            # It says the same of every subgroup.
            continue
        error = test.mean(test.errors(test.by_value(split.labels_by_fold, values)))
        if error < (1 - WORTHWHILE) * error_before:
            useful_errors[name] = error
    best = min(useful_errors, key=useful_errors.__getitem__, default="")
    return best, useful_errors.get(best, error_before)


def _clustered(patterns: Floats, weights: Floats, count: int, least_members: int) -> tuple[NDArray, Floats]:
    """Labels and centres. The members of a cluster that is too small join the nearest other."""
    clustering = cluster(patterns, weights, count)
    sizes = np.bincount(clustering.labels)
    centres = clustering.centres[sizes >= min(least_members, sizes.max())]
    labels, _distances = assign(patterns, centres)
    return labels, centres


class _Marker(NamedTuple):
    value: str
    share: float


def _commonest(values: NDArray) -> _Marker:
    names, counts = np.unique(values, return_counts=True)
    return _Marker(str(names[counts.argmax()]), float(counts.max() / counts.sum()))


class _HoldOutTest:
    """One group's customers in FOLDS parts. A mask or a list of labels has a place for each customer."""

    def __init__(self, views: Floats, weights: Floats) -> None:
        self.whole, self.odd, self.even = views.transpose(1, 0, 2)
        self.weights = weights
        fold_of_customer = np.random.default_rng(0).permutation(len(weights)) % FOLDS
        self.folds = [fold_of_customer == fold for fold in range(FOLDS)]

    def mean(self, values: Floats, chosen: NDArray | slice = slice(None)) -> float:
        return float(np.average(values[chosen], weights=self.weights[chosen]))

    def profile(self, chosen: NDArray) -> Floats:
        return np.average(self.whole[chosen], axis=0, weights=self.weights[chosen])

    def placed(self, held_out: NDArray, count: int) -> NDArray:
        """Cluster the others, and give each customer held out the cluster nearest to its odd weeks."""
        least_members = LEAST_MEMBERS * (FOLDS - 1) // FOLDS
        others_labels, centres = _clustered(
            self.whole[~held_out], self.weights[~held_out], count, least_members
        )
        labels, _distances = assign(self.odd, centres)
        labels[~held_out] = others_labels
        return labels

    def by_value(self, labels_by_fold: list[NDArray], values: NDArray) -> list[NDArray]:
        """Place customers by a column: each value goes to the cluster that has most of its energy."""
        _distinct, value_index = np.unique(values, return_inverse=True)
        placed_by_fold = []
        for held_out, labels in zip(self.folds, labels_by_fold, strict=True):
            kwh = np.zeros((value_index.max() + 1, labels.max() + 1))
            np.add.at(kwh, (value_index[~held_out], labels[~held_out]), self.weights[~held_out])
            placed_by_fold.append(kwh.argmax(1)[value_index])
        return placed_by_fold

    def errors(self, labels_by_fold: list[NDArray]) -> Floats:
        """Each customer's error when it is held out, on the profile of the others with its label."""
        errors = np.empty(len(self.weights))
        for held_out, labels in zip(self.folds, labels_by_fold, strict=True):
            for label in np.unique(labels[held_out]):
                scored = held_out & (labels == label)
                peers = ~held_out & (labels == label)
                if not peers.any():
                    peers = ~held_out
                errors[scored] = np.abs(self.even[scored] - self.profile(peers)).mean(1)
        return errors


def _subgroup(
    test: _HoldOutTest, members: NDArray, errors_before: Floats, errors_after: Floats, values: NDArray | None
) -> Subgroup:
    weeks = test.profile(members).reshape(12, 7, 24)
    day = weeks[:, :5].mean((0, 1))  # Monday to Friday
    winter = weeks[[11, 0, 1]].mean()  # December to February
    summer = weeks[5:8].mean()  # June to August
    marker = _Marker("", 1.0) if values is None else _commonest(values[members])
    return Subgroup(
        customers=int(members.sum()),
        energy_share=float(test.weights[members].sum() / test.weights.sum()),
        error_before=test.mean(errors_before, members),
        error_after=test.mean(errors_after, members),
        peak_hour=int(day.argmax()),
        winter_to_summer=float(winter / summer) if summer > 0 else None,
        day_shape=day.round(4).tolist(),
        marker=marker.value,
        marker_share=marker.share,
    )
