"""Random numbers that depend only on a seed and a position, not on what was drawn before."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def uniform(seed: int, positions: ArrayLike) -> NDArray[np.float64]:
    """A number for each position, between 0 and 1, by the SplitMix64 mixing steps."""
    state = np.atleast_1d(positions).astype(np.uint64) + np.uint64(seed * 0xD1B54A32D192ED03 % 2**64)
    state *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return ((state >> np.uint64(11)) + 0.5) / 2**53


def bell(seed: int, positions: ArrayLike) -> NDArray[np.float64]:
    """A number for each position, close to normal, with mean 0 and standard deviation 1."""
    return (uniform(seed, positions) + uniform(seed + 1, positions) + uniform(seed + 2, positions) - 1.5) * 2


def drift(seed: int, times: NDArray) -> NDArray[np.float64]:
    """Noise that changes slowly: `bell` at whole times, and straight lines between them."""
    whole = np.floor(times).astype(np.int64)
    knots = np.arange(whole.min(), whole.max() + 2)
    return np.interp(times, knots, bell(seed, knots))
