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
    """A stratum's reserve: a share of its sample, rounded up, as far as its other customers reach."""
    wanted = math.ceil(meters * reserve_pct / 100 - 1e-9)
    return min(wanted, population - meters)


def _drawing_order(customers: pd.DataFrame, index: Rows, stream: np.random.PCG64) -> Rows:
    """The rows sorted by stratum, then by the criteria, and at random among customers who are alike."""
    rank = rank_by(customers, tuple(CRITERIA))
    cell = pd.factorize(index * (int(rank.max()) + 1) + rank, sort=True)[0].astype(np.uint64)
    # One 64-bit key holds, from its top: the cell, random bits, and the row. So no two keys are equal, and
    # any sorting method gives the same order.
    row_bits = len(cell).bit_length()
    cell_bits = int(cell.max()).bit_length() + 1
    chance = stream.random_raw(len(cell)) >> np.uint64(cell_bits + row_bits) << np.uint64(row_bits)
    keys = cell << np.uint64(64 - cell_bits) | chance | np.arange(len(cell), dtype=np.uint64)
    row_mask = np.uint64(2**row_bits - 1)
    return (np.sort(keys) & row_mask).astype(np.int64)


def draw(
    customers: pd.DataFrame, index: Rows, meters: Rows, reserve_pct: float, seed: int, group: str
) -> list[tuple[Rows, Rows]]:
    """Draw one group: for each stratum, the rows of its sample, and of its reserve in order of use.

    `index` is each customer's stratum, and `meters` is [stratum]. Each group has its own random stream,
    so that a change to one leaves the others' samples as they were.
    """
    # ERO repeats old draws, so the order in which random numbers are taken here must never change.
    stream = np.random.PCG64([seed, zlib.crc32(group.encode())])
    order = _drawing_order(customers, index, stream)
    rows_by_stratum = np.split(order, np.bincount(index).cumsum()[:-1])

    drawn = []
    for rows, meter_count in zip(rows_by_stratum, meters.tolist(), strict=True):
        places = systematic(len(rows), meter_count, stream.random_raw())
        others = np.delete(rows, places)
        reserve_count = reserve_size(len(rows), meter_count, reserve_pct)
        reserve = others[systematic(len(others), reserve_count, stream.random_raw())]
        order_of_use = np.argsort(stream.random_raw(len(reserve)), kind="stable")
        drawn.append((np.sort(rows[places]), reserve[order_of_use]))
    return drawn
