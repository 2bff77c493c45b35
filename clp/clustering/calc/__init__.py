"""Customers clustered by the shape of their load.

    weeks = typical_weeks(kwh, hours)               # meters × 12 × 7 × 24, each meter with mean 1
    clusters = cluster(weeks, annual_kwh, count=6)  # labels, centres, distances, outliers
    clusters = merge(clusters, weeks, annual_kwh, [2, 4])

Normalise `kwh` to normal weather first (`clp.weather.calc.normalise`). `typical_weeks` treats each meter on
its own, so it can run on chunks of meters. A meter without a usable year has NaN weeks and the label -1.
"""

from clp.clustering.calc.kmeans import UNPLACED, Clusters, assign, cluster, distances_to, merge, nearest_share
from clp.clustering.calc.weeks import WEEK_SHAPE, typical_weeks, week_cells

__all__ = [
    "UNPLACED",
    "WEEK_SHAPE",
    "Clusters",
    "assign",
    "cluster",
    "distances_to",
    "merge",
    "nearest_share",
    "typical_weeks",
    "week_cells",
]
