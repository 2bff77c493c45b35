"""The all-ones values with which meters and concentrators say "no reading"."""

import numpy as np
from numpy.typing import NDArray

ALL_ONES = (2**24 - 1, 2**32 - 1)
# In kWh or kW, from a device that counts in anything from tenths of a watt-hour to megawatt-hours.
CODES = np.array([code * 10.0**power for code in ALL_ONES for power in range(-4, 4)])
SMALLEST_CODE = CODES.min() * 0.999
REGISTER_STEP_SHARE = 0.01


def is_error_code(values: NDArray[np.float64], *, of_register: bool = False) -> NDArray[np.bool_]:
    """Which values, in kWh or kW, are an error code. All of a code's digits must be there."""
    is_code = values > SMALLEST_CODE
    large = np.flatnonzero(is_code)
    if not len(large):
        return is_code
    is_code[large] = (np.abs(values[large, None] / CODES - 1) < 1e-11).any(axis=1)

    if of_register and not is_code.all():
        # A register passes 16,777.215 kWh once in its life, and then a reading beside it is close to that.
        others = np.flatnonzero(~is_code)
        codes = np.flatnonzero(is_code)
        beside = others[np.maximum(others.searchsorted(codes) - 1, 0)]
        is_code[codes] = np.abs(values[beside] / values[codes] - 1) > REGISTER_STEP_SHARE
    return is_code
