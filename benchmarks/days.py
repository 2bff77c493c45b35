"""Synthetic days of very many meters, as files and as stored readings."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from django.core.files.base import ContentFile
from django.db import transaction
from django.utils import timezone

from benchmarks import data
from benchmarks.measure import best_seconds
from clp import synthetic
from clp.metering.calc.batches import MeterBatch, MeterStack
from clp.metering.calc.days import Stack
from clp.metering.calc.spans import MICRO, MISSING, Channel, minute_of
from clp.metering.models import Upload
from clp.metering.operations.imports import take_in
from clp.metering.reader import Options
from clp.register.operations.imports import upload_register
from clp.register.queries import directory
from clp.synthetic.customers import FILE_COLUMNS
from portal.calendar.calc import KOSOVO_ZONE, local_midnight

METERS_AT_ONCE = 10_000
# One meter in this many stands empty, and one in this many has a gap on any day.
EMPTY_EVERY = 100
GAP_EVERY = 50
LONGEST_GAP_QUARTERS = 12


def register(count: int, metered: int | None = None) -> pd.DataFrame:
    """Load a register whose first `metered` customers, by default all, have interval meters."""
    customers = synthetic.register(count)
    customers["interval_meter"] = customers.index < (count if metered is None else metered)
    customers.loc[customers["interval_meter"], "meter_type"] = "interval"
    file = ContentFile(customers[FILE_COLUMNS].to_csv(index=False).encode(), "register.csv")
    data.finish(upload_register(data.staff(), file).job)
    return customers


def _quarter_hours(day: date) -> pd.DatetimeIndex:
    start = local_midnight(day, KOSOVO_ZONE)
    end = local_midnight(day + timedelta(days=1), KOSOVO_ZONE)
    return pd.date_range(start, end, freq="15min", inclusive="left")


def _day_kwh(customers: pd.DataFrame, day: date) -> Iterator[tuple[list[str], np.ndarray]]:
    """Batches of meters, each with its [meter, quarter-hour] in kWh, and NaN in a gap."""
    starts = _quarter_hours(day)
    period = starts[0].to_pydatetime(), local_midnight(day + timedelta(days=1), KOSOVO_ZONE)
    examples = data.customers(data.SHAPES).itertuples()
    shapes = np.array([synthetic.load_kwh(each, *period, 15) / each.annual_kwh for each in examples])
    random = np.random.default_rng(day.toordinal())
    quarters = np.arange(len(starts))

    for first in range(0, len(customers), METERS_AT_ONCE):
        batch = customers.iloc[first : first + METERS_AT_ONCE]
        numbers = batch.index.to_numpy()
        kwh = (shapes[numbers % len(shapes)] * batch["annual_kwh"].to_numpy()[:, None]).round(3)
        kwh[numbers % EMPTY_EVERY == 0] = 0
        gap_starts = random.integers(0, len(starts), (len(batch), 1))
        gap_ends = gap_starts + random.integers(1, LONGEST_GAP_QUARTERS + 1, (len(batch), 1))
        has_gap = random.integers(0, GAP_EVERY, (len(batch), 1)) == 0
        kwh[has_gap & (quarters >= gap_starts) & (quarters < gap_ends)] = np.nan
        yield batch["meter"].tolist(), kwh


def write_day(path: Path, customers: pd.DataFrame, day: date) -> None:
    """A file with a row for each quarter-hour of each customer, on Kosovo's clock."""
    local_starts = _quarter_hours(day).tz_convert(KOSOVO_ZONE)
    stamps = pa.array(local_starts.strftime("%Y-%m-%d %H:%M:%S"), pa.string())
    options = pa.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as out:
        out.write(b"meter,start,kWh\n")
        for meters, kwh in _day_kwh(customers, day):
            meter_index, stamp_index = np.nonzero(~np.isnan(kwh))
            # Each distinct value is turned into text once, which is most of the work.
            values = pa.array(kwh[meter_index, stamp_index]).dictionary_encode()
            columns = {
                "meter": pa.array(meters, pa.string()).take(meter_index),
                "start": stamps.take(stamp_index),
                "kWh": values.dictionary.cast(pa.string()).take(values.indices),
            }
            pa.csv.write_csv(pa.table(columns), out, options)


def import_seconds(path: Path, customers: pd.DataFrame, day: date) -> float:
    """Write a day's file, and time its import by a worker."""
    write_day(path, customers, day)
    data.settle()
    seconds = best_seconds(lambda: data.import_file(path), 1)
    # A month of such files would fill a small disk.
    data.forget_files()
    return seconds


def _as_read(meters: list[str], kwh: np.ndarray, day: date) -> MeterBatch:
    micro_kwh = np.where(np.isnan(kwh), MISSING, np.rint(kwh * MICRO)).astype(np.int64)
    stack = Stack(np.arange(len(meters)), minute_of(local_midnight(day, KOSOVO_ZONE)), 15, micro_kwh)
    return MeterBatch([MeterStack(meters, {Channel.ACTIVE_IMPORT: stack})])


@transaction.atomic
def store_day(customers: pd.DataFrame, day: date) -> None:
    """Store and judge the day of `write_day` by the import's own code, without writing or reading a file."""
    upload = Upload.objects.create(
        name=f"{day}.csv", source=Upload.Source.API, user=data.staff(), options=Options().stored()
    )
    known = directory(customers["meter"].tolist(), timezone.localdate(), with_multipliers=False)
    batches = (_as_read(meters, kwh, day) for meters, kwh in _day_kwh(customers, day))
    work = take_in(upload, batches, known, unplaced=[])
    work.judge()
    upload.counts = {"same": 0, "changed": 0, **work.counts, "meters": len(work.points)}
    upload.save()
