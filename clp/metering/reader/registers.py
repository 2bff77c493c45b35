"""From register readings to the energy between them, with no spike and no negative."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader.counters import are_uneven
from clp.metering.reader.parts import Part
from clp.metering.reader.report import Report
from clp.metering.reader.series import Series
from portal.text import msg

Values = NDArray[np.float64]
# A lone step counts as another meter's register once it is this large, and this many times the usual.
JUMP_KWH = 50
JUMP_RATIO = 50
# Below that, it is held against the meter's own highest steps: missing at one ratio, flagged at the other.
SWAP_RATIO = 20
SWAP_FROM_KW = 25
DOUBT_RATIO = 3
DOUBT_FROM_KWH = 1
LOOK_AHEAD = 3000


def _starts_again(values: Values, steps: Values) -> bool:
    """Whether values climb by uneven steps and fall only to near zero, like a counter that is reset."""
    rises = steps[steps > 0]
    has_fallen = steps < 0
    is_reset = (4 * values[1:][has_fallen] < values[:-1][has_fallen]).all()
    return bool(is_reset and len(rises) >= max(20, len(steps) / 2) and are_uneven(rises))


def looks_like_register(values: Values) -> bool:
    """Values that hardly ever fall, and are large beside their rises."""
    if len(values) < 6 or values[len(values) // 2] <= 0:
        return False
    first = values[:500]
    steps = first[1:] - first[:-1]
    if (falls := np.count_nonzero(steps < 0)) > len(steps) // 40:
        return bool(10 * falls <= len(steps)) and _starts_again(first, steps)
    rises = steps[steps > 0]
    if len(rises) > 1 and steps.min() >= 0 and values[0] >= max(500, 200 * rises.max()):
        # An idle register, or one that shows whole kWh.
        return True
    if len(rises) < max(4, len(steps) // 4):
        return False
    usual = float(np.median(rises))
    is_even = np.ptp(rises) < 1e-9
    if values[0] >= 500 and values[0] >= 200 * usual:
        return True
    is_one_day = len(rises) >= 20 and steps.min() >= 0 and are_uneven(rises)
    return is_one_day or (not is_even and len(rises) >= (12 if values[0] >= 20 * usual else 40))


def looks_like_energy(values: Values, has_obis_code: bool) -> bool:
    """A header such as "meter reading" is used for both."""
    falls = np.count_nonzero(np.diff(values) < 0)
    return bool(falls >= (5 if has_obis_code else 2) and falls > len(values) / 4)


def _usual(steps: Values) -> float:
    rises = steps[steps > 0]
    return float(np.quantile(rises, 0.95 if len(rises) >= 40 else 0.5, method="lower")) if len(rises) else 0.0


def _highest(steps: Values) -> float:
    """Without the one or two steps that may be swaps themselves."""
    rises = np.sort(steps[steps > 0])
    return float(rises[-3 if len(rises) >= 40 else -2]) if len(rises) > 1 else 0.0


def by_serial(layers: list[tuple[Part, Series, str]]) -> list[list[tuple[Part, Series]]]:
    """The readings of each meter that the point has had. A blank serial matters only after a swap."""
    is_swapped = len({serial for _, _, serial in layers if serial}) > 1
    found: dict[str, list[tuple[Part, Series]]] = {}
    for part, series, serial in layers:
        found.setdefault(serial if is_swapped else "", []).append((part, series))
    return list(found.values())


def report_swaps(devices: list[Series], meter: str, report: Report) -> None:
    message = msg("The meter's serial number changes, so the energy here is missing.")
    for old, new in pairwise(sorted(devices, key=lambda readings: readings.at[0])):
        if old.at[-1] < new.at[0]:
            report.find(meter, "register_step", message, old.at[-1:], new.at[:1])


def energy_between(readings: Series, meter: str, report: Report) -> Series:
    """`readings` are in kWh and in order; `minutes` is the length of the interval that each one ends."""
    values = readings.values
    lengths = readings.lengths[1:]
    steps = np.diff(values)
    whole = np.diff(readings.at) == lengths
    usual = _usual(steps[whole])
    faulty = np.zeros(len(steps), bool)
    rolled = np.zeros(len(steps), bool)
    for i in np.flatnonzero(steps < 0).tolist():
        before = values[i]
        after = values[i + 1]
        back = np.flatnonzero(values[i + 2 : i + LOOK_AHEAD] >= before)
        was_too_high = i > 0 and values[i - 1] <= after
        if len(back) and not (was_too_high and back[0]) and steps[i + 1 + back[0]] >= (before - after) / 2:
            # It dipped and came back in one step.
            faulty[i : i + 2 + back[0]] = True
        elif before > 0:
            over = 10 ** math.ceil(math.log10(before)) - before + after
            rolled[i] = after >= 0 and over <= (10 * usual or before / 1000) and over < before / 10
            steps[i] = over if rolled[i] else steps[i]
        faulty[i] |= not rolled[i]
        if was_too_high and not rolled[i]:
            faulty[i - 1] = True
    beside = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    if len(steps) > 1:
        faulty |= whole & (steps > max(JUMP_KWH, JUMP_RATIO * usual)) & (steps > 10 * beside)
    highest = _highest(steps[whole & ~faulty])
    doubtful = np.zeros(len(steps), bool)
    if len(steps) > 2:
        lone = whole & (steps > DOUBT_RATIO * np.maximum(beside, highest))
        faulty |= (
            lone & (steps > SWAP_RATIO * highest) & (steps * 60 > SWAP_FROM_KW * lengths) & (highest > 0)
        )
        doubtful = lone & ~faulty & (steps > DOUBT_FROM_KWH)
    estimated = None if readings.estimated is None else readings.estimated[1:] | readings.estimated[:-1]
    found = Series(readings.at[1:] - lengths, steps, readings.rows[1:], estimated, lengths)
    for code, where, message in (
        ("register_step", faulty, msg("The register fell or jumped, so the energy here is missing.")),
        (
            "register_jump",
            doubtful,
            msg("The register rose far more than usual. Exclude this if the meter was swapped."),
        ),
        (
            "register_rollover",
            rolled & ~faulty,
            msg("The register rolled over. The step across it was kept."),
        ),
    ):
        report.find(meter, code, message, readings.at[:-1][where], readings.at[1:][where])
    return found.without(faulty | ~whole)
