"""From register readings to the energy between them, with no spike and no negative."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader.counters import are_uneven
from clp.metering.reader.parts import Part
from clp.metering.reader.report import Report
from clp.metering.reader.series import Series
from portal.text import Text, msg

Values = NDArray[np.float64]
Flags = NDArray[np.bool_]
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
    """Whether values hardly ever fall, and are large beside their rises."""
    if len(values) < 6 or values[len(values) // 2] <= 0:
        return False
    first = values[:500]
    steps = first[1:] - first[:-1]
    falls = np.count_nonzero(steps < 0)
    if falls > len(steps) // 40:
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
    # The lower it starts, the longer it must rise.
    least_rises = 12 if values[0] >= 20 * usual else 40
    return is_one_day or (not is_even and len(rises) >= least_rises)


def looks_like_energy(values: Values, has_obis_code: bool) -> bool:
    """Whether values fall too often to be a register. A header such as "meter reading" is used for both."""
    falls = np.count_nonzero(np.diff(values) < 0)
    least_falls = 5 if has_obis_code else 2
    return bool(falls >= least_falls and falls > len(values) / 4)


def _usual(steps: Values) -> float:
    """A high but ordinary step: the 95th percentile of the rises, or the median if they are few."""
    rises = steps[steps > 0]
    if not len(rises):
        return 0.0
    return float(np.quantile(rises, 0.95 if len(rises) >= 40 else 0.5, method="lower"))


def _highest(steps: Values) -> float:
    """The highest step, without the one or two that may be swaps themselves."""
    rises = np.sort(steps[steps > 0])
    if len(rises) < 2:
        return 0.0
    return float(rises[-3 if len(rises) >= 40 else -2])


def by_serial(layers: list[tuple[Part, Series, str]]) -> list[list[tuple[Part, Series]]]:
    """The readings of each meter that the point has had. A blank serial matters only after a swap."""
    is_swapped = len({serial for _, _, serial in layers if serial}) > 1
    by_device: dict[str, list[tuple[Part, Series]]] = {}
    for part, series, serial in layers:
        by_device.setdefault(serial if is_swapped else "", []).append((part, series))
    return list(by_device.values())


def report_swaps(devices: list[Series], meter: str, report: Report) -> None:
    message = msg("The meter's serial number changes, so the energy here is missing.")
    for old, new in pairwise(sorted(devices, key=lambda readings: readings.at[0])):
        if old.at[-1] < new.at[0]:
            report.find(meter, "register_step", message, old.at[-1:], new.at[:1])


def _explain_falls(values: Values, steps: Values, usual_kwh: float) -> tuple[Flags, Flags]:
    """Which steps a fall makes faulty, and which are roll-overs. Those get their energy in `steps`."""
    is_faulty = np.zeros(len(steps), bool)
    is_rollover = np.zeros(len(steps), bool)
    for fall in np.flatnonzero(steps < 0).tolist():
        before = values[fall]
        after = values[fall + 1]
        # Then the reading before the fall was a spike, and the rise to it is wrong too.
        was_too_high = fall > 0 and values[fall - 1] <= after
        recoveries = fall + 1 + np.flatnonzero(values[fall + 2 : fall + LOOK_AHEAD] >= before)
        may_be_dip = len(recoveries) and (not was_too_high or recoveries[0] == fall + 1)
        if may_be_dip and steps[recoveries[0]] >= (before - after) / 2:
            # It dipped and came back in one step.
            is_faulty[fall : recoveries[0] + 1] = True
        elif before > 0:
            capacity = 10 ** math.ceil(math.log10(before))
            across_kwh = capacity - before + after
            most_kwh = 10 * usual_kwh or before / 1000
            if after >= 0 and across_kwh <= most_kwh and across_kwh < before / 10:
                is_rollover[fall] = True
                steps[fall] = across_kwh
        if not is_rollover[fall]:
            is_faulty[fall] = True
            if was_too_high:
                is_faulty[fall - 1] = True
    return is_faulty, is_rollover


def energy_between(readings: Series, meter: str, report: Report) -> Series:
    """The kWh of each interval between two readings of a register. A step that cannot be right is missing.

    `readings` are in kWh and in order. Their `minutes` are the length of the interval that each one ends.
    """
    lengths = readings.lengths[1:]
    steps = np.diff(readings.values)
    is_one_interval = np.diff(readings.at) == lengths
    usual_kwh = _usual(steps[is_one_interval])
    is_faulty, is_rollover = _explain_falls(readings.values, steps, usual_kwh)

    neighbour_kwh = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    if len(steps) > 1:
        is_jump = (steps > max(JUMP_KWH, JUMP_RATIO * usual_kwh)) & (steps > 10 * neighbour_kwh)
        is_faulty |= is_one_interval & is_jump
    highest_kwh = _highest(steps[is_one_interval & ~is_faulty])
    is_doubtful = np.zeros(len(steps), bool)
    if len(steps) > 2:
        is_lone = is_one_interval & (steps > DOUBT_RATIO * np.maximum(neighbour_kwh, highest_kwh))
        if highest_kwh > 0:
            is_faulty |= is_lone & (steps > SWAP_RATIO * highest_kwh) & (steps * 60 > SWAP_FROM_KW * lengths)
        is_doubtful = is_lone & ~is_faulty & (steps > DOUBT_FROM_KWH)

    def find(code: str, where: Flags, message: Text) -> None:
        report.find(meter, code, message, readings.at[:-1][where], readings.at[1:][where])

    find("register_step", is_faulty, msg("The register fell or jumped, so the energy here is missing."))
    doubt = msg("The register rose far more than usual. Exclude this if the meter was swapped.")
    find("register_jump", is_doubtful, doubt)
    rollover = msg("The register rolled over. The step across it was kept.")
    find("register_rollover", is_rollover & ~is_faulty, rollover)

    estimated = None
    if readings.estimated is not None:
        estimated = readings.estimated[1:] | readings.estimated[:-1]
    energy = Series(readings.at[1:] - lengths, steps, readings.rows[1:], estimated, lengths)
    return energy.without(is_faulty | ~is_one_interval)
