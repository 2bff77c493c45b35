"""Signs that a file is in the wrong unit."""

import numpy as np
from numpy.typing import ArrayLike

from portal.numbers import number_text
from portal.text import Text, msg

# Kosovo's households use 2.4 times as much in January as in September, so the seasons stay below this.
WHOLE_FILE_FACTOR = 5
# A slip of the unit is a factor of 1,000. Single values that move less are left to the checks on results.
SINGLE_VALUE_FACTOR = 100


def scale_warnings(expected: ArrayLike, given: ArrayLike, *, may_be_tiny: bool = False) -> list[Text]:
    """Compare a file's values, place by place, with what is stored or expected for them.

    Places at which either is missing, or at which nothing is expected, say nothing. With `may_be_tiny`,
    single values that are far too small are let pass.
    """
    expected = np.abs(np.asarray(expected, float))
    given = np.abs(np.asarray(given, float))
    is_comparable = (expected > 0) & ~np.isnan(given)
    ratios = given[is_comparable] / expected[is_comparable]
    if not len(ratios):
        return []

    typical = float(np.median(ratios))
    if typical == 0:
        return [msg("Most values in this file are zero, where the stored ones are not.")]
    if typical > WHOLE_FILE_FACTOR:
        text = msg(
            "The values in this file are about %(factor)s times larger than expected. Check their unit.",
            factor=_about(typical),
        )
        return [text]
    if typical < 1 / WHOLE_FILE_FACTOR:
        text = msg(
            "The values in this file are about %(factor)s times smaller than expected. Check their unit.",
            factor=_about(1 / typical),
        )
        return [text]

    is_far_off = ratios > SINGLE_VALUE_FACTOR
    if not may_be_tiny:
        is_far_off |= (ratios > 0) & (ratios < 1 / SINGLE_VALUE_FACTOR)
    if not is_far_off.any():
        return []
    text = msg(
        "Values that are over %(factor)s times larger or smaller than expected: %(count)s.",
        factor=SINGLE_VALUE_FACTOR,
        count=int(is_far_off.sum()),
    )
    return [text]


def _about(factor: float) -> str:
    """To two significant digits."""
    return number_text(float(f"{factor:.2g}"))
