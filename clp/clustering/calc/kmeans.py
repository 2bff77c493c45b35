"""k-means weighted by annual energy, in two stages. See docs/methods/retail.md.

`patterns` are [meter, ...] and have no unit, such as typical weeks with mean 1. `annual_kwh` is [meter].
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.clustering.calc.lloyd import Partition, best_partition, squared_distances
from portal.errors import InputError
from portal.text import msg

Floats = NDArray[np.float64]
UNPLACED = -1
OUTLIER_SHARE = 0.1
STARTS = 10


@dataclass(frozen=True, eq=False)
class Clusters:
    """Clusters are numbered from 0, the one with most energy first."""

    labels: NDArray[np.int64]  # by meter; an outlier has its nearest cluster, an unusable meter UNPLACED
    centres: Floats  # by cluster, shaped like one meter's pattern: the weighted mean without outliers
    distances: Floats  # by meter: root mean square difference from its centre; NaN if UNPLACED
    is_outlier: NDArray[np.bool_]  # by meter

    @property
    def count(self) -> int:
        return len(self.centres)

    @property
    def sizes(self) -> NDArray[np.int64]:
        """Members of each cluster, without outliers."""
        return np.bincount(self.labels[(self.labels != UNPLACED) & ~self.is_outlier], minlength=self.count)


def _flat(patterns: Floats) -> Floats:
    return patterns.reshape(len(patterns), int(np.prod(patterns.shape[1:])))


def distances_to(patterns: Floats, centres: Floats) -> Floats:
    """How far each meter is from each centre: the root mean square difference, as [meter, centre]."""
    points = _flat(patterns)
    return np.sqrt(squared_distances(points, _flat(centres)) / points.shape[1])


def assign(patterns: Floats, centres: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Each meter's nearest centre, and its distance from it."""
    distances = distances_to(patterns, centres)
    nearest = distances.min(1)
    return np.where(np.isfinite(nearest), distances.argmin(1), UNPLACED), nearest


def cluster(
    patterns: Floats, annual_kwh: Floats, count: int, *, outlier_share: float = OUTLIER_SHARE, seed: int = 0
) -> Clusters:
    """Cluster, set outliers aside, and cluster the rest again. The same seed gives the same result.

    Outliers are the `outlier_share` of meters farthest from their centre. A meter alone in its cluster is
    measured from the next nearest, or it would keep a cluster to itself. Fewer than `count` clusters come
    back if there are fewer distinct patterns.
    """
    if count < 1 or not 0 <= outlier_share < 1:
        raise InputError(msg("Ask for at least one cluster, and set aside less than all customers."))
    points = _flat(patterns)
    weights = np.asarray(annual_kwh, dtype=float)
    usable = np.flatnonzero(np.isfinite(points).all(1) & np.isfinite(weights) & (weights > 0))
    if len(usable) < count:
        raise InputError(
            msg(
                "%(count)s clusters need as many customers with a full year, and there are %(found)s.",
                count=count,
                found=len(usable),
            ),
            field="count",
        )

    partition = _kmeans(points[usable], weights[usable], count, seed)
    is_outlier = np.zeros(len(points), dtype=bool)
    outlier_count = min(int(outlier_share * len(usable)), len(usable) - count)
    if outlier_count:
        sizes = np.bincount(partition.labels, minlength=len(partition.centres))
        distances = distances_to(points[usable], partition.centres[sizes > 1]).min(axis=1)
        farthest_first = usable[np.argsort(-distances, kind="stable")]
        is_outlier[farthest_first[:outlier_count]] = True
        kept = usable[~is_outlier[usable]]
        partition = _kmeans(points[kept], weights[kept], count, seed)

    labels = np.full(len(points), UNPLACED)
    labels[usable], _distances = assign(points[usable], partition.centres)
    return _described(patterns, weights, labels, is_outlier)


def merge(clusters: Clusters, patterns: Floats, annual_kwh: Floats, which: Collection[int]) -> Clusters:
    """Join the clusters `which` into one. All are numbered afresh, so carry names over by their members."""
    chosen = sorted(set(which))
    if len(chosen) < 2 or chosen[0] < 0 or chosen[-1] >= clusters.count:
        raise InputError(msg("Choose at least two of the clusters to merge."))
    labels = np.where(np.isin(clusters.labels, chosen), chosen[0], clusters.labels)
    return _described(patterns, np.asarray(annual_kwh, dtype=float), labels, clusters.is_outlier)


def nearest_share(clusters: Clusters, share: float = 0.8) -> NDArray[np.bool_]:
    """By meter: whether it is among the `share` of its cluster, outliers counted, nearest to the centre."""
    is_near = np.zeros(len(clusters.labels), dtype=bool)
    for label in range(clusters.count):
        members = np.flatnonzero(clusters.labels == label)
        nearest_first = members[np.argsort(clusters.distances[members], kind="stable")]
        # 0.28 × 25 is a hair over 7 as a float, and must not become 8.
        near_count = math.ceil(round(share * len(members), 9))
        is_near[nearest_first[:near_count]] = True
    return is_near


def _kmeans(points: Floats, weights: Floats, count: int, seed: int) -> Partition:
    distinct_count = len({point.round(9).tobytes() for point in points})
    return best_partition(points, weights, min(count, distinct_count), STARTS, seed)


def _described(
    patterns: Floats, weights: Floats, labels: NDArray[np.int64], is_outlier: NDArray[np.bool_]
) -> Clusters:
    """Number the clusters by their energy, and work out their centres and each meter's distance."""
    points = _flat(patterns)
    is_placed = labels != UNPLACED
    is_core = is_placed & ~is_outlier
    cores = {label: is_core & (labels == label) for label in np.unique(labels[is_core])}
    largest_first = sorted(cores, key=lambda label: -weights[cores[label]].sum())
    centres = np.array(
        [np.average(points[cores[label]], axis=0, weights=weights[cores[label]]) for label in largest_first]
    )

    to_centres = distances_to(points, centres)
    # A cluster of outliers alone has no centre, so its meters stay with the nearest one.
    numbers = np.where(is_placed, to_centres.argmin(axis=1), UNPLACED)
    for number, label in enumerate(largest_first):
        numbers[labels == label] = number
    distances = np.where(is_placed, to_centres[np.arange(len(points)), numbers], np.nan)
    return Clusters(numbers, centres.reshape(-1, *patterns.shape[1:]), distances, is_outlier)
