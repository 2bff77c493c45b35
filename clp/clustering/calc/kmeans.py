"""k-means weighted by annual energy, in two stages."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
    """Meters × centres: the root mean square difference."""
    points, centres = _flat(patterns), _flat(centres)
    squares = np.einsum("ij,ij->i", points, points)[:, None] - 2 * points @ centres.T + (centres**2).sum(1)
    return np.sqrt(np.maximum(squares, 0) / points.shape[1])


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
    points, weights = _flat(patterns), np.asarray(annual_kwh, dtype=float)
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
    labels, centres = _kmeans(points[usable], weights[usable], count, seed)
    is_outlier = np.zeros(len(points), dtype=bool)
    if aside := min(int(outlier_share * len(usable)), len(usable) - count):
        shared = centres[np.bincount(labels, minlength=len(centres)) > 1]
        far = distances_to(points[usable], shared).min(1)
        is_outlier[usable[np.argsort(-far, kind="stable")[:aside]]] = True
        kept = usable[~is_outlier[usable]]
        _, centres = _kmeans(points[kept], weights[kept], count, seed)
    labels = np.full(len(points), UNPLACED)
    labels[usable] = assign(points[usable], centres)[0]
    return _described(patterns, weights, labels, is_outlier)


def merge(clusters: Clusters, patterns: Floats, annual_kwh: Floats, which: Collection[int]) -> Clusters:
    """The clusters `which` as one. All are numbered afresh, so carry names over by their members."""
    chosen = sorted(set(which))
    if len(chosen) < 2 or chosen[0] < 0 or chosen[-1] >= clusters.count:
        raise InputError(msg("Choose at least two of the clusters to merge."))
    labels = np.where(np.isin(clusters.labels, chosen), chosen[0], clusters.labels)
    return _described(patterns, np.asarray(annual_kwh, dtype=float), labels, clusters.is_outlier)


def nearest_share(clusters: Clusters, share: float = 0.8) -> NDArray[np.bool_]:
    """By meter: whether it is among the `share` of its cluster, outliers counted, nearest to the centre."""
    near = np.zeros(len(clusters.labels), dtype=bool)
    for label in range(clusters.count):
        members = np.flatnonzero(clusters.labels == label)
        ranked = members[np.argsort(clusters.distances[members], kind="stable")]
        near[ranked[: int(np.ceil(round(share * len(members), 9)))]] = True
    return near


def _kmeans(points: Floats, weights: Floats, count: int, seed: int) -> tuple[NDArray[np.int64], Floats]:
    from sklearn.cluster import KMeans

    count = min(count, len({point.round(9).tobytes() for point in points}))
    fitted = KMeans(count, n_init=STARTS, random_state=seed).fit(
        points, sample_weight=weights / weights.mean()
    )
    return fitted.labels_.astype(np.int64), fitted.cluster_centers_


def _described(
    patterns: Floats, weights: Floats, labels: NDArray[np.int64], is_outlier: NDArray[np.bool_]
) -> Clusters:
    points, placed = _flat(patterns), labels != UNPLACED
    members = [placed & ~is_outlier & (labels == label) for label in np.unique(labels[placed & ~is_outlier])]
    members.sort(key=lambda chosen: -weights[chosen].sum())
    centres = np.array([np.average(points[chosen], axis=0, weights=weights[chosen]) for chosen in members])
    to_each = distances_to(points, centres)
    numbered = np.where(placed, to_each.argmin(1), UNPLACED)
    for number, chosen in enumerate(members):
        numbered[labels == labels[chosen][0]] = number
    distances = np.where(placed, to_each[np.arange(len(points)), numbered], np.nan)
    return Clusters(numbered, centres.reshape(-1, *patterns.shape[1:]), distances, is_outlier)
