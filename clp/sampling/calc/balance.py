"""The sample against its population, on the six criteria of Art. 8.4."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.sampling.calc.design import CRITERIA
from clp.sampling.calc.strata import band_label


@dataclass(frozen=True)
class Share:
    """How many of a group's customers, and of its sample, have one value of a criterion.

    `sample_share` counts each meter by its weight, as the estimates do.
    """

    criterion: str
    value: str
    customers: int
    population_share: float
    meters: int
    sample_share: float


def compare(customers: pd.DataFrame, rows: NDArray[np.int64], weights: NDArray[np.float64]) -> list[Share]:
    """Set a group's sample beside all its customers, for each value of each criterion (Art. 8.4).

    `rows` are the sample's places in `customers`, and `weights` the customers that each stands for.
    Energy is compared by the population's thirds, since its strata would agree by construction.
    """
    annual_kwh = customers["annual_kwh"].to_numpy()
    limits_kwh = np.unique(np.quantile(annual_kwh, [1 / 3, 2 / 3]).round(-2))
    bands = [band_label(*pair) for pair in pairwise([None, *limits_kwh, None])]
    classes = {"annual_kwh": (np.searchsorted(limits_kwh, annual_kwh), bands)}
    for name in CRITERIA:
        classes[name] = (customers[name].cat.codes.to_numpy(), list(customers[name].cat.categories))
    shares = []
    for criterion, (codes, values) in classes.items():
        counts = np.bincount(codes, minlength=len(values)).tolist()
        meters = np.bincount(codes[rows], minlength=len(values)).tolist()
        weighted = (np.bincount(codes[rows], weights, len(values)) / weights.sum()).tolist()
        for value, count, meter_count, sample_share in zip(values, counts, meters, weighted, strict=True):
            if count:
                shares.append(Share(criterion, value, count, count / len(codes), meter_count, sample_share))
    return shares
