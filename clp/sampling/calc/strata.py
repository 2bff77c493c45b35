"""Cutting a group into strata."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.register.calc.groups import band_label
from clp.sampling.calc.frame import rank_by

LEAST_METERS = 2


@dataclass(frozen=True)
class Stratum:
    """Annual energy is above `above_kwh` and up to `up_to_kwh`; None is the group's own limit."""

    number: int
    above_kwh: float | None
    up_to_kwh: float | None
    traits: dict[str, list[str]]  # the values that it holds of each crossed criterion
    population: int
    mean_kwh: float
    sd_kwh: float

    @property
    def band(self) -> str:
        return band_label(self.above_kwh, self.up_to_kwh)


def boundaries_kwh(annual_kwh: NDArray[np.float64], bands: int) -> NDArray[np.float64]:
    """Upper limits that cut the cumulative √frequency into equal parts (Dalenius and Hodges, 1959).

    Classes have a round width, so that the limits are round too. Equal values are never parted.
    """
    spread_kwh = float(np.ptp(annual_kwh))
    if bands < 2 or not spread_kwh:
        return np.array([])
    rough = spread_kwh / np.clip(math.sqrt(len(annual_kwh)), 5 * bands, 200)
    power = 10.0 ** math.floor(math.log10(rough))
    width = max(1.0, max(step * power for step in (1, 2, 5) if step == 1 or step * power <= rough))
    classes = np.ceil(annual_kwh / width).astype(np.int64)
    counts = np.bincount(classes - classes.min())
    root_sum = np.sqrt(counts).cumsum()
    wanted = root_sum[-1] * np.arange(1, bands) / bands
    cuts = np.unique(np.abs(root_sum[:, None] - wanted).argmin(axis=0))
    return (cuts[cuts < len(counts) - 1] + classes.min()) * width


def _merge_small(counts: NDArray[np.int64], bands: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each cell's stratum. One that is too small joins its neighbour, in its own band if it has one."""
    starts: list[int] = []
    gathered = LEAST_METERS
    for cell, count in enumerate(counts):
        ends_band = cell + 1 == len(counts) or bands[cell + 1] != bands[cell]
        looks_back = count < LEAST_METERS and ends_band and cell > 0 and bands[cell - 1] == bands[cell]
        if gathered >= LEAST_METERS and not looks_back:
            starts.append(cell)
            gathered = 0
        gathered += count
    if gathered < LEAST_METERS and len(starts) > 1:
        starts.pop()
    return np.searchsorted(starts, np.arange(len(counts)), side="right") - 1


def stratify(
    customers: pd.DataFrame, bands: int, cross: tuple[str, ...]
) -> tuple[list[Stratum], NDArray[np.int64]]:
    """One group's strata by rising energy, and each customer's index among them."""
    annual_kwh = customers["annual_kwh"].to_numpy()
    limits = boundaries_kwh(annual_kwh, bands)
    rank = rank_by(customers, cross)
    kinds = int(rank.max()) + 1
    cell, cells = pd.factorize(np.searchsorted(limits, annual_kwh) * kinds + rank, sort=True)
    band_of_cell = cells // kinds
    stratum_of_cell = _merge_small(np.bincount(cell), band_of_cell)
    index = stratum_of_cell[cell]

    population = np.bincount(index)
    mean_kwh = np.bincount(index, annual_kwh) / population
    sd_kwh = np.sqrt(np.bincount(index, (annual_kwh - mean_kwh[index]) ** 2) / np.maximum(population - 1, 1))
    example = np.zeros(len(cells), np.int64)
    example[cell] = np.arange(len(cell))
    traits = {name: customers[name].iloc[example].to_numpy() for name in cross}
    edges = [None, *limits.tolist(), None]
    strata = []
    for h, count in enumerate(population.tolist()):
        own = stratum_of_cell == h
        low, high = edges[band_of_cell[own].min()], edges[band_of_cell[own].max() + 1]
        held = {name: sorted(set(values[own])) for name, values in traits.items()}
        strata.append(Stratum(h + 1, low, high, held, count, float(mean_kwh[h]), float(sd_kwh[h])))
    return strata, index
