"""The systematic draw. It uses only PCG64's raw stream, which NumPy keeps the same in every release."""

import math
import zlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.sampling.calc.design import CRITERIA
from clp.sampling.calc.frame import rank_by

Rows = NDArray[np.int64]


def systematic(population: int, meters: int, random: int) -> Rows:
    """Exactly `meters` evenly spaced places among `population`, each with the chance meters / population."""
    if not meters:
        return np.array([], np.int64)
    return (random % population + np.arange(meters) * population) // meters


def reserve_size(population: int, meters: int, reserve_pct: float) -> int:
    return min(math.ceil(meters * reserve_pct / 100 - 1e-9), population - meters)


def draw(
    customers: pd.DataFrame, index: Rows, meters: Rows, reserve_pct: float, seed: int, group: str
) -> list[tuple[Rows, Rows]]:
    """For each stratum, the rows of its sample and those of its reserve in the order of use.

    Each group has its own stream, so that a change to one leaves the others' samples as they were.
    """
    stream = np.random.PCG64([seed, zlib.crc32(group.encode())])
    rank = rank_by(customers, tuple(CRITERIA))
    cell = pd.factorize(index * (int(rank.max()) + 1) + rank, sort=True)[0].astype(np.uint64)
    # Chance orders the customers that are alike. The key holds the row too, so no two keys are equal.
    row_bits, cell_bits = len(cell).bit_length(), int(cell.max()).bit_length() + 1
    chance = stream.random_raw(len(cell)) >> np.uint64(cell_bits + row_bits) << np.uint64(row_bits)
    keys = np.sort(cell << np.uint64(64 - cell_bits) | chance | np.arange(len(cell), dtype=np.uint64))
    order = (keys & np.uint64(2**row_bits - 1)).astype(np.int64)

    drawn = []
    for rows, count in zip(np.split(order, np.bincount(index).cumsum()[:-1]), meters.tolist(), strict=True):
        places = systematic(len(rows), count, stream.random_raw())
        others = np.delete(rows, places)
        reserve = others[
            systematic(len(others), reserve_size(len(rows), count, reserve_pct), stream.random_raw())
        ]
        drawn.append(
            (np.sort(rows[places]), reserve[np.argsort(stream.random_raw(len(reserve)), kind="stable")])
        )
    return drawn
