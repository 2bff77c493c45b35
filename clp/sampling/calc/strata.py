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
    """Customers of a group who are alike.

    Their annual energy is above `above_kwh` and up to `up_to_kwh`. None is the group's own limit.
    """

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

    `annual_kwh` is [customer]. Classes have a round width, so that the limits are round too.
    Equal values are never parted.
    """
    range_kwh = float(np.ptp(annual_kwh))
    if bands < 2 or not range_kwh:
        return np.array([])
    class_count = np.clip(math.sqrt(len(annual_kwh)), 5 * bands, 200)
    width_kwh = _round_width(range_kwh / class_count)
    classes = np.ceil(annual_kwh / width_kwh).astype(np.int64)
    counts = np.bincount(classes - classes.min())

    cumulative_root = np.sqrt(counts).cumsum()
    equal_parts = cumulative_root[-1] * np.arange(1, bands) / bands
    nearest_classes = np.unique(np.abs(cumulative_root[:, None] - equal_parts).argmin(axis=0))
    # A cut after the last class would leave an empty stratum.
    cuts = nearest_classes[nearest_classes < len(counts) - 1]
    return (cuts + classes.min()) * width_kwh


def _round_width(rough_kwh: float) -> float:
    """The largest of 1, 2, 5, 10, 20, 50 and so on that is not above `rough_kwh`, and at least 1."""
    power = 10.0 ** math.floor(math.log10(rough_kwh))
    widths = [step * power for step in (2, 5) if step * power <= rough_kwh]
    return max(1.0, power, *widths)


def _merge_small(counts: NDArray[np.int64], bands: NDArray[np.int64]) -> NDArray[np.int64]:
    """The stratum of each cell. A cell is the customers of one band of energy with the same traits.

    A cell that is too small joins its neighbour, in its own band if it has one. All arrays are [cell].
    """
    starts: list[int] = []
    gathered = LEAST_METERS
    for cell, count in enumerate(counts):
        ends_band = cell + 1 == len(counts) or bands[cell + 1] != bands[cell]
        joins_the_one_before = (
            count < LEAST_METERS and ends_band and cell > 0 and bands[cell - 1] == bands[cell]
        )
        if gathered >= LEAST_METERS and not joins_the_one_before:
            starts.append(cell)
            gathered = 0
        gathered += count
    if gathered < LEAST_METERS and len(starts) > 1:
        starts.pop()
    return np.searchsorted(starts, np.arange(len(counts)), side="right") - 1


def stratify(
    customers: pd.DataFrame, bands: int, cross: tuple[str, ...]
) -> tuple[list[Stratum], NDArray[np.int64]]:
    """Cut one group into strata by rising energy (Art. 8.2). Also returns each customer's index among them.

    There are up to `bands` bands of annual energy, each divided further by the criteria in `cross`.
    """
    annual_kwh = customers["annual_kwh"].to_numpy()
    limits_kwh = boundaries_kwh(annual_kwh, bands)
    band = np.searchsorted(limits_kwh, annual_kwh)
    rank = rank_by(customers, cross)
    rank_count = int(rank.max()) + 1
    cell, cell_keys = pd.factorize(band * rank_count + rank, sort=True)
    band_of_cell = cell_keys // rank_count
    stratum_of_cell = _merge_small(np.bincount(cell), band_of_cell)
    index = stratum_of_cell[cell]

    population = np.bincount(index)
    mean_kwh = np.bincount(index, annual_kwh) / population
    squared_deviations = np.bincount(index, (annual_kwh - mean_kwh[index]) ** 2)
    sd_kwh = np.sqrt(squared_deviations / np.maximum(population - 1, 1))

    # All customers of a cell have the same traits, so any one of them shows these.
    example_row = np.zeros(len(cell_keys), np.int64)
    example_row[cell] = np.arange(len(cell))
    traits_of_cell = {name: customers[name].iloc[example_row].to_numpy() for name in cross}
    edges_kwh = [None, *limits_kwh.tolist(), None]
    strata = []
    for place, customer_count in enumerate(population.tolist()):
        is_its_cell = stratum_of_cell == place
        its_bands = band_of_cell[is_its_cell]
        stratum = Stratum(
            number=place + 1,
            above_kwh=edges_kwh[its_bands.min()],
            up_to_kwh=edges_kwh[its_bands.max() + 1],
            traits={name: sorted(set(values[is_its_cell])) for name, values in traits_of_cell.items()},
            population=customer_count,
            mean_kwh=float(mean_kwh[place]),
            sd_kwh=float(sd_kwh[place]),
        )
        strata.append(stratum)
    return strata, index
