"""Invented readings, and the files that they come in."""

import zlib
from collections import Counter
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from clp.synthetic.noise import bell, drift, uniform
from clp.synthetic.shapes import SHAPES, period, share_of_year
from portal.calendar.calc import KOSOVO_ZONE


def _seed(customer: Any) -> int:
    return zlib.crc32(customer.meter.encode()) * 100


def _habits(customer: Any) -> tuple[str, bool, float]:
    """The kind of day, electric heating, and how much later than usual the customer lives."""
    pick, tariff = _seed(customer) // 100, customer.tariff_group
    if tariff in (5, 6, 7):
        kind = ("home", "home", "home", "home-by-day", "home-by-night" if tariff == 5 else "home")[pick % 5]
    elif tariff == 4:
        kind = customer.activity if customer.activity in SHAPES else "bakeries"
    else:
        kind = {8: "lighting", 3: "workshop"}.get(tariff) or (
            "plant" if customer.annual_kwh > 2e5 else "workshop"
        )
    return kind, bool(customer.electric_heating), (pick // 5 % 3 - 1) * 0.6


def load_kwh(customer: Any, start: datetime, end: datetime, minutes: int = 60) -> NDArray[np.float64]:
    """kWh in each interval, to three decimals and without gaps. `customer` is a row of `register()`."""
    when, seed, habits = period(start, end, minutes), _seed(customer), _habits(customer)
    spread = 0.02 if habits[0] == "lighting" else 0.42 if habits[0].startswith("home") else 0.14
    wander = 0.8 * bell(seed, when.minute // 60) + 0.45 * drift(seed + 10, when.minute / 2880)
    wander += 0.4 * bell(seed + 20, np.arange(24))[when.hour.astype(int)]
    if minutes < 60:
        wander += 0.3 * bell(seed + 30, when.minute)
    noise = np.exp(spread * wander - spread**2 / 2)
    return (customer.annual_kwh * share_of_year(when, *habits) * noise).round(3)


def population_kwh(
    customers: pd.DataFrame, start: datetime, end: datetime, minutes: int = 60
) -> NDArray[np.float64]:
    """What the customers are expected to use together in each interval."""
    annual_kwh: Counter = Counter()
    for customer in customers.itertuples():
        annual_kwh[_habits(customer)] += customer.annual_kwh
    when = period(start, end, minutes)
    return np.sum([kwh * share_of_year(when, *habits) for habits, kwh in annual_kwh.items()], axis=0)


def _is_lost(customer: Any, minute: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Now and then an hour, rarely a quarter of a day, and very rarely three days."""
    chances = ((60, 0.002), (360, 0.002), (4320, 0.003))
    return np.any(
        [uniform(_seed(customer) + 40 + i, minute // size) < p for i, (size, p) in enumerate(chances)], axis=0
    )


def readings_csv(
    customers: pd.DataFrame, start: datetime, end: datetime, minutes: int = 60, *, header: bool = True
) -> bytes:
    """A row for each reading, stamped by Kosovo's clock without an offset, and with readings lost."""
    when = period(start, end, minutes)
    stamps = np.datetime_as_string(when.start_utc.tz_convert(KOSOVO_ZONE).tz_localize(None), unit="s")
    stamps = pa.array(np.char.replace(stamps, "T", " "))
    out = pa.BufferOutputStream()
    out.write(b"meter,start,kWh\n" if header else b"")
    options = pa.csv.WriteOptions(include_header=False, quoting_style="none")
    for customer in customers.itertuples():
        is_kept = ~_is_lost(customer, when.minute)
        columns = [pa.repeat(customer.meter, len(stamps)), stamps, load_kwh(customer, start, end, minutes)]
        pa.csv.write_csv(pa.table(columns, names=["meter", "start", "kWh"]).filter(is_kept), out, options)
    return out.getvalue().to_pybytes()
