"""One meter's values of one kind, on their way from cells to intervals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Minutes = NDArray[np.int64]


@dataclass(slots=True)
class Series:
    """Some readings, as arrays of one length.

    `at` is in UTC minutes: a stamp at first, and an interval's start once `minutes` are settled.
    `minutes` is one length for all, a length for each, or None while unknown. `rows` are those of the file.
    """

    at: Minutes
    values: NDArray[np.float64]
    rows: NDArray[Any]
    estimated: NDArray[np.bool_] | None = None
    minutes: Minutes | int | None = None

    def __len__(self) -> int:
        return len(self.at)

    def take(self, which: Any) -> "Series":
        return Series(
            self.at[which],
            self.values[which],
            self.rows[which],
            None if self.estimated is None else self.estimated[which],
            self.minutes[which] if isinstance(self.minutes, np.ndarray) else self.minutes,
        )

    def without(self, where: NDArray[np.bool_]) -> "Series":
        return self.take(~where) if where.any() else self

    def sorted(self) -> "Series":
        return self.take(np.argsort(self.at, kind="stable"))

    def with_values(self, values: NDArray[np.float64]) -> "Series":
        return replace(self, values=values)

    @property
    def lengths(self) -> Minutes:
        return self.minutes if isinstance(self.minutes, np.ndarray) else np.full(len(self), self.minutes or 0)

    @property
    def ends(self) -> Minutes:
        return self.at + (0 if self.minutes is None else self.minutes)


def joined(several: list[Series]) -> Series:
    """Several series after one another, unsorted."""
    if len(several) == 1:
        return several[0]
    estimated = None
    if any(one.estimated is not None for one in several):
        estimated = np.concatenate(
            [np.zeros(len(one), bool) if one.estimated is None else one.estimated for one in several]
        )
    minutes = several[0].minutes
    has_arrays = any(isinstance(one.minutes, np.ndarray) for one in several)
    if has_arrays or len({one.minutes for one in several}) > 1:
        minutes = np.concatenate([one.lengths for one in several])
    return Series(
        np.concatenate([one.at for one in several]),
        np.concatenate([one.values for one in several]),
        np.concatenate([one.rows for one in several]),
        estimated,
        minutes,
    )
