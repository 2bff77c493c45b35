"""Invented readings, and the files that they come in."""

import zlib
from collections import Counter
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from clp.synthetic.customers import (
    BUSINESS_TARIFF,
    HOUSEHOLD_TARIFFS,
    LIGHTING_TARIFF,
    TWO_RATE_TARIFF,
    WORKSHOP_TARIFF,
)
from clp.synthetic.noise import bell, drift, uniform
from clp.synthetic.shapes import SHAPES, period, share_of_year
from portal.calendar.calc import KOSOVO_ZONE

# The length of an outage in minutes, and the chance that it hits any one span of that length.
OUTAGES = ((60, 0.002), (360, 0.002), (4320, 0.003))
PLANT_ABOVE_KWH = 200_000


class Habits(NamedTuple):
    kind: str  # a key of `SHAPES`, or "lighting"
    heats: bool
    shift_h: float  # how much later than usual the customer lives


def _checksum(customer: Any) -> int:
    return zlib.crc32(customer.meter.encode())


def _seed(customer: Any) -> int:
    """The first of a hundred seeds that are this customer's alone."""
    return _checksum(customer) * 100


def _kind_of_day(customer: Any) -> str:
    tariff = customer.tariff_group
    if tariff in HOUSEHOLD_TARIFFS:
        fifth = _checksum(customer) % 5
        if fifth == 3:
            return "home-by-day"
        # Only a cheaper night rate moves load into the night.
        if fifth == 4 and tariff == TWO_RATE_TARIFF:
            return "home-by-night"
        return "home"
    if tariff == BUSINESS_TARIFF:
        return customer.activity if customer.activity in SHAPES else "bakeries"
    if tariff == LIGHTING_TARIFF:
        return "lighting"
    if tariff != WORKSHOP_TARIFF and customer.annual_kwh > PLANT_ABOVE_KWH:
        return "plant"
    return "workshop"


def _habits(customer: Any) -> Habits:
    lateness = _checksum(customer) // 5 % 3 - 1  # early, usual or late, as -1, 0 or 1
    return Habits(_kind_of_day(customer), bool(customer.electric_heating), shift_h=lateness * 0.6)


def _noise_spread(kind: str) -> float:
    """The standard deviation of the logarithm of a customer's load around its shape."""
    if kind == "lighting":
        return 0.02
    if kind.startswith("home"):
        return 0.42
    return 0.14


def load_kwh(customer: Any, start: datetime, end: datetime, minutes: int = 60) -> NDArray[np.float64]:
    """One customer's kWh in each interval, to three decimals and without gaps.

    `customer` is a row of `register()`.
    """
    intervals = period(start, end, minutes)
    seed = _seed(customer)
    habits = _habits(customer)

    from_hour_to_hour = bell(seed, intervals.minute // 60)
    over_two_days = drift(seed + 10, intervals.minute / 2880)
    by_time_of_day = bell(seed + 20, np.arange(24))[intervals.hour.astype(int)]
    deviation = 0.8 * from_hour_to_hour + 0.45 * over_two_days + 0.4 * by_time_of_day
    if minutes < 60:
        deviation += 0.3 * bell(seed + 30, intervals.minute)

    spread = _noise_spread(habits.kind)
    # The second term keeps the mean of the log-normal noise at 1.
    noise = np.exp(spread * deviation - spread**2 / 2)
    return (customer.annual_kwh * share_of_year(intervals, *habits) * noise).round(3)


def population_kwh(
    customers: pd.DataFrame, start: datetime, end: datetime, minutes: int = 60
) -> NDArray[np.float64]:
    """What the customers are expected to use together in each interval."""
    annual_kwh: Counter = Counter()
    for customer in customers.itertuples():
        annual_kwh[_habits(customer)] += customer.annual_kwh
    intervals = period(start, end, minutes)
    loads_kwh = [kwh * share_of_year(intervals, *habits) for habits, kwh in annual_kwh.items()]
    return np.sum(loads_kwh, axis=0)


def _is_lost(customer: Any, minute: NDArray[np.int64]) -> NDArray[np.bool_]:
    is_lost = np.zeros(len(minute), bool)
    for index, (length_minutes, chance) in enumerate(OUTAGES):
        is_lost |= uniform(_seed(customer) + 40 + index, minute // length_minutes) < chance
    return is_lost


def readings_csv(
    customers: pd.DataFrame, start: datetime, end: datetime, minutes: int = 60, *, header: bool = True
) -> bytes:
    """A meter file: a row for each reading, stamped by Kosovo's clock without an offset. Some are lost."""
    intervals = period(start, end, minutes)
    start_local = intervals.start_utc.tz_convert(KOSOVO_ZONE).tz_localize(None)
    stamps = pa.array(np.char.replace(np.datetime_as_string(start_local, unit="s"), "T", " "))
    out = pa.BufferOutputStream()
    if header:
        out.write(b"meter,start,kWh\n")
    options = pa.csv.WriteOptions(include_header=False, quoting_style="none")
    for customer in customers.itertuples():
        is_kept = ~_is_lost(customer, intervals.minute)
        columns = [pa.repeat(customer.meter, len(stamps)), stamps, load_kwh(customer, start, end, minutes)]
        pa.csv.write_csv(pa.table(columns, names=["meter", "start", "kWh"]).filter(is_kept), out, options)
    return out.getvalue().to_pybytes()
