"""Whether a new public mean, set beside those that are public already, gives away a few customers.

Each public mean is a linear equation in its customers' values. A customer whose value is the same behind two
means is one unknown in both. See docs/methods/profiles.md, "What the public may see".
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Key = TypeVar("Key", bound=Hashable)
ABSENT = -1
# Any large odd number: its powers turn a column of small numbers into one key.
MIXER = np.uint64(0x9E3779B97F4A7C15)


class Mean(NamedTuple):
    """A series of means over the customers of one source, such as a profile."""

    source: int
    # [stratum, position]: what one customer counts for, and 0 at a position where the mean is not public.
    weights: Floats

    @property
    def is_public(self) -> NDArray[np.bool_]:
        return np.asarray(self.weights.any(axis=0))


class Likeness(NamedTuple):
    """Customers that no equation can tell apart. Both fields have an entry for each source."""

    strata: tuple[int, ...]
    # The first source in which the customer has the same value, or ABSENT.
    values: tuple[int, ...]


class Census:
    """Counts the customers of each likeness at each position. A position is an hour or a typical hour."""

    def __init__(self, positions: int) -> None:
        self.positions = positions
        self.counts: dict[Likeness, NDArray[np.int64]] = defaultdict(lambda: np.zeros(positions, np.int64))

    def add(self, strata: Sequence[int], kwh: Floats, customers: int = 1) -> None:
        """One customer, or several that are alike. `kwh` is [source, position], with NaN for no value."""
        values = np.full(kwh.shape, ABSENT)
        for source in reversed(range(len(kwh))):
            values[np.isclose(kwh, kwh[source], rtol=1e-12, atol=1e-12)] = source
        keys = np.cumprod(np.full(len(kwh), MIXER)) @ (values - ABSENT).astype(np.uint64)
        for key, first in zip(*np.unique(keys, return_index=True), strict=True):
            column = values[:, first]
            own_strata = np.where(column == ABSENT, ABSENT, strata)
            if (column != ABSENT).any():
                self.counts[Likeness(tuple(own_strata.tolist()), tuple(column.tolist()))][keys == key] += (
                    customers
                )

    def differing(self, one: int, other: int) -> NDArray[np.int64]:
        """[position]: the customers that only one of two sources has, or that have another value in each."""
        counts = [count for like, count in self.counts.items() if like.values[one] != like.values[other]]
        return sum(counts, np.zeros(self.positions, np.int64))


def _coefficients(likeness: Likeness, means: Sequence[Mean], position: int) -> Floats:
    """[equation, unknown] for one customer, who is one unknown for each different value that it has."""
    unknowns = sorted(set(likeness.values) - {ABSENT})
    coefficients = np.zeros((len(means), len(unknowns)))
    for row, mean in enumerate(means):
        value = likeness.values[mean.source]
        if value != ABSENT:
            coefficients[row, unknowns.index(value)] = mean.weights[likeness.strata[mean.source], position]
    return coefficients


def _cancels(blocks: Sequence[Floats]) -> bool:
    """Whether the other equations can be combined so that, with the last, these customers all drop out."""
    if not blocks:
        return True
    equations = np.hstack(blocks)
    known = equations[:-1].T
    new = equations[-1]
    factors = np.linalg.lstsq(known, new, rcond=1e-11)[0]
    return bool(np.abs(known @ factors - new).max() <= 1e-9 * np.abs(new).max())


def _leaves_few(cancelled: list[Floats], undecided: list[tuple[int, Floats]], most_left: int) -> bool:
    """Whether all but `most_left` customers can be made to drop out. `undecided` has each block's count."""
    if most_left < 0 or not _cancels(cancelled):
        return False
    if sum(count for count, _block in undecided) <= most_left:
        return True
    (count, block), *rest = undecided
    return _leaves_few(cancelled, rest, most_left - count) or _leaves_few(
        [*cancelled, block], rest, most_left
    )


def _is_solvable(census: Census, means: Sequence[Mean], position: int, least_customers: int) -> bool:
    blocks = [
        (int(count[position]), _coefficients(likeness, means, position))
        for likeness, count in census.counts.items()
        if count[position]
    ]
    if _cancels([block for _count, block in blocks]):
        # The new mean follows from those that are public, so it tells nothing more.
        return False
    many = [block for count, block in blocks if count >= least_customers]
    few = [(count, block) for count, block in blocks if count < least_customers]
    return _leaves_few(many, few, least_customers - 1)


def solvable(census: Census, known: Sequence[Mean], new: Mean, least_customers: int) -> NDArray[np.bool_]:
    """[position]: whether the new mean and multiples of the known give a sum over too few customers."""
    means = [*known, new]
    positions = np.flatnonzero(new.is_public).tolist()
    counts = [np.minimum(count, least_customers) for count in census.counts.values()]
    # Most positions are alike, and one of each sort answers for the rest.
    sorts = [column.tobytes() for column in np.vstack([*counts, *(mean.weights for mean in means)]).T]
    verdicts: dict[bytes, bool] = {}
    is_solvable = np.zeros(census.positions, bool)
    for position in positions:
        if sorts[position] not in verdicts:
            verdicts[sorts[position]] = _is_solvable(census, means, position, least_customers)
        is_solvable[position] = verdicts[sorts[position]]
    return is_solvable


def gives_away(census: Census, known: Sequence[Mean], new: Mean, least_customers: int) -> NDArray[np.bool_]:
    """[position]: whether publishing `new` would let a figure be worked out that rests on too few customers.

    That is also so where it differs from one known mean by too few. Strata may then keep the equations from
    being solved exactly, but the difference is still mostly those customers' load.
    """
    is_near = np.zeros(census.positions, bool)
    is_repeated = np.zeros(census.positions, bool)
    for mean in known:
        differing = census.differing(mean.source, new.source)
        is_near |= mean.is_public & (differing > 0) & (differing < least_customers)
        is_repeated |= mean.is_public & (differing == 0)
    return (new.is_public & is_near & ~is_repeated) | solvable(census, known, new, least_customers)


def linked(customers: Collection[int], others: Mapping[Key, Collection[int]]) -> list[Key]:
    """Those of `others` that share a customer with `customers`, or with another that does."""
    reached = set(customers)
    keys: list[Key] = []
    while new_keys := [key for key in others if key not in keys and not reached.isdisjoint(others[key])]:
        keys += new_keys
        reached.update(*(others[key] for key in new_keys))
    return keys
