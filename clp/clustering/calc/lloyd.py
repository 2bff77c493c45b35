"""Plain weighted k-means: Lloyd's iteration from greedy k-means++ starts (Arthur and Vassilvitskii, 2007).

It draws its random numbers as scikit-learn's `KMeans` does, and a test holds the two to the same clusters.
`points` are [point, feature], `weights` [point] and `centres` [cluster, feature].
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
MOST_ROUNDS = 300
# Centres have settled when their squared moves add up to less than this part of a feature's mean variance.
TOLERANCE = 1e-4


class Partition(NamedTuple):
    labels: NDArray[np.int64]  # [point]
    centres: Floats
    spread: float  # the weighted sum of squared distances, which k-means makes small


def squared_distances(points: Floats, centres: Floats) -> Floats:
    """[point, centre], as |p|² − 2 p·c + |c|², so that no array of all differences is needed."""
    point_squares = np.einsum("ij,ij->i", points, points)
    centre_squares = (centres**2).sum(axis=1)
    return np.maximum(point_squares[:, None] - 2 * (points @ centres.T) + centre_squares, 0)


def _first_centres(points: Floats, weights: Floats, count: int, random: np.random.RandomState) -> Floats:
    """Choose points that lie far apart. Each is the best of a few, drawn by distance from those before."""
    chosen = [random.choice(len(points), p=weights / weights.sum())]
    to_nearest = squared_distances(points, points[chosen])[:, 0]
    draws = 2 + int(np.log(count))
    while len(chosen) < count:
        cumulative_chances = np.cumsum(weights * to_nearest)
        candidates = np.searchsorted(cumulative_chances, random.uniform(size=draws) * cumulative_chances[-1])
        with_candidate = np.minimum(to_nearest[:, None], squared_distances(points, points[candidates]))
        best = np.argmin(weights @ with_candidate)
        chosen.append(candidates[best])
        to_nearest = with_candidate[:, best]
    return points[chosen]


def _nearest(points: Floats, weights: Floats, centres: Floats) -> Partition:
    distances = squared_distances(points, centres)
    return Partition(distances.argmin(axis=1), centres, weights @ distances.min(axis=1))


def _means(points: Floats, weights: Floats, partition: Partition) -> Floats:
    """Each cluster's weighted mean. A cluster that has lost all its points keeps its centre."""
    member_weights = weights * (partition.labels == np.arange(len(partition.centres))[:, None])
    totals = member_weights.sum(axis=1, keepdims=True)
    return np.divide(member_weights @ points, totals, out=partition.centres.copy(), where=totals > 0)


def _settled(points: Floats, weights: Floats, centres: Floats, least_move: float) -> Partition:
    partition = _nearest(points, weights, centres)
    for _round in range(MOST_ROUNDS):
        centres = _means(points, weights, partition)
        move = ((centres - partition.centres) ** 2).sum()
        partition = _nearest(points, weights, centres)
        if move <= least_move:
            break
    return partition


def best_partition(points: Floats, weights: Floats, count: int, starts: int, seed: int) -> Partition:
    """The tightest of the partitions into `count` clusters that are reached from several random starts."""
    # NumPy promises that this generator gives the same numbers in every version.
    random = np.random.RandomState(seed)
    least_move = TOLERANCE * points.var(axis=0).mean()
    partitions = (
        _settled(points, weights, _first_centres(points, weights, count, random), least_move)
        for _start in range(starts)
    )
    return min(partitions, key=lambda partition: partition.spread)
