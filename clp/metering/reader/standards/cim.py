"""MeterReadings messages by IEC 61968-9. A reading is stamped at the end of its interval."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from clp.metering.reader.standards.table import Entry, exact, table_of
from portal.tables.grid import Grid
from portal.tables.markup import Element, elements
from portal.tables.opening import Member

# What the numbers in a reading type's code stand for.
MINUTES = {1: 10, 2: 15, 3: 1, 4: 1440, 5: 30, 6: 5, 7: 60, 10: 2, 14: 3, 31: 20}
REGISTERS = (1, 2, 3, 9)
FLOWS = {1: "import", 19: "export", 4: "import"}
UNITS = {72: "kWh", 73: "kvarh", 38: "kW", 63: "kvar"}
PHASES = {0: "", 224: "", 225: "", 128: "L1", 129: "L1", 64: "L2", 65: "L2", 32: "L3", 33: "L3"}
ELECTRICITY = (0, 1, 2)
# No aggregate, a mean or a sum; the others are such as the highest value.
PLAIN_AGGREGATES = (0, 2, 26)
INSTANTANEOUS = 12


class ReadingTypeCode(NamedTuple):
    """The 18 numbers of a reading type."""

    macro_period: int
    aggregate: int
    measuring_period: int
    accumulation: int
    flow: int
    commodity: int
    measurement_kind: int
    harmonic_numerator: int
    harmonic_denominator: int
    argument_numerator: int
    argument_denominator: int
    time_of_use: int
    critical_peak: int
    tier: int
    phases: int
    power_of_ten: int
    unit: int
    currency: int


class ReadingType(NamedTuple):
    """A reading type in the reader's words. `power_of_ten` brings a value to the channel's unit."""

    channel: str
    minutes: int | None = None
    power_of_ten: int = 0
    # The direction and whether it is reactive, for a type that is understood.
    quantity: tuple[str, bool] | None = None
    is_register: bool = False


@lru_cache(maxsize=1000)
def kind_of(reference: str) -> ReadingType | None:
    """What a reading type's code says. None for what is not electric energy by interval.

    A code that is not understood becomes a channel of that name, which is then asked about.
    """
    try:
        code = ReadingTypeCode(*map(int, reference.split(".")))
    except (TypeError, ValueError):
        return ReadingType(f"type {reference.replace('.', '_')}")
    is_by_interval = code.aggregate in PLAIN_AGGREGATES and code.accumulation != INSTANTANEOUS
    is_daily = code.macro_period or MINUTES.get(code.measuring_period) == 1440
    if code.unit not in UNITS or code.commodity not in ELECTRICITY or not is_by_interval or is_daily:
        return None
    unit = UNITS[code.unit]
    is_register = code.accumulation in REGISTERS
    if "var" in unit and code.flow not in FLOWS:
        return None
    direction = FLOWS.get(code.flow, f"flow {code.flow}")
    words = [direction]
    if is_register:
        words.append("cumulative")
    words.append(unit)
    if code.time_of_use:
        words.append(f"T{code.time_of_use}")
    if phases := PHASES.get(code.phases, f"phases {code.phases}"):
        words.append(phases)
    if code.tier:
        words.append(f"tier {code.tier}")
    return ReadingType(
        channel=" ".join(words),
        minutes=MINUTES.get(code.measuring_period),
        # The standard's units are Wh and W, and ours kWh and kW.
        power_of_ten=code.power_of_ten - 3,
        quantity=(direction, "var" in unit),
        is_register=is_register,
    )


def _text(element: Element, path: str) -> str:
    return (element.findtext("/".join(f"{{*}}{name}" for name in path.split("/"))) or "").strip()


def _reference(element: Element, name: str) -> str:
    child = element.find(f"{{*}}{name}")
    if child is None:
        return ""
    return (
        child.get("ref") or _text(child, "mRID") or _text(child, "Names/name") or child.text or ""
    ).strip()


def _meter(reading: Element) -> str:
    """The metering point goes before the meter, and a name before an identifier of the sender's own."""
    paths = (
        f"{owner}/{name}"
        for owner in ("UsagePoint", "ServiceDeliveryPoint", "Meter", "MeterAsset")
        for name in ("Names/name", "mRID", "serialNumber", "name")
    )
    return next(filter(None, (_text(reading, path) for path in paths)), "")


def _minutes(value: Element, kind: ReadingType) -> str:
    try:
        start, end = (datetime.fromisoformat(_text(value, f"timePeriod/{side}")) for side in ("start", "end"))
        return str(round((end - start).total_seconds() / 60))
    except (TypeError, ValueError):
        return str(kind.minutes or "")


def _entries(member: Member) -> Iterator[Entry]:
    for reading in elements(member, "MeterReading"):
        typed = [(value, _reference(value, "ReadingType")) for value in reading.iterfind("{*}Readings")]
        for block in reading.iterfind("{*}IntervalBlocks"):
            reference = _reference(block, "ReadingType")
            typed += [(value, reference) for value in block.iterfind("{*}IntervalReadings")]
        values = [(value, kind) for value, reference in typed if (kind := kind_of(reference))]
        # A register adds nothing to the intervals of its own channel.
        by_interval = {kind.quantity for _, kind in values if not kind.is_register}
        meter = _meter(reading)
        for value, kind in values:
            if not (kind.is_register and kind.quantity in by_interval):
                qualities = [
                    _reference(quality, "ReadingQualityType")
                    for quality in value.iterfind("{*}ReadingQualities")
                ]
                yield Entry(
                    value.sourceline,
                    meter,
                    _text(value, "timePeriod/end") or _text(value, "timeStamp"),
                    "" if kind.is_register else _minutes(value, kind),
                    kind.channel,
                    exact(_text(value, "value"), kind.power_of_ten),
                    " ".join(qualities),
                )


def cim_grid(member: Member) -> Grid:
    return table_of(member.name, lambda: _entries(member))
