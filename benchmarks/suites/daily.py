"""The DSO's morning file: one day of very many meters, early and late in a month, with all checks on."""

import os
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from django.core.files.base import ContentFile

from benchmarks import data
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from benchmarks.suites.metering import copy_seconds
from clp import synthetic
from clp.metering.models import Finding
from clp.register.operations.imports import upload_register
from portal.calendar.calc import KOSOVO_ZONE, local_midnight

METERS = int(os.environ.get("BENCHMARK_METERS", 100_000))
FIRST_DAY = date(2025, 1, 1)
TIMED_DAYS = (2, 30)
METERS_AT_ONCE = 20_000
# One meter in this many stands empty, and one in this many has a gap on any day.
EMPTY_EVERY = 100
GAP_EVERY = 50


def write_day(path: Path, customers: pd.DataFrame, day: date) -> None:
    """A row for each quarter-hour of each meter, on Kosovo's clock."""
    start = local_midnight(day, KOSOVO_ZONE)
    end = local_midnight(day + timedelta(days=1), KOSOVO_ZONE)
    stamps = pa.array(
        pd.date_range(start, end, freq="15min", inclusive="left")
        .tz_convert(KOSOVO_ZONE)
        .strftime("%Y-%m-%d %H:%M:%S"),
        pa.string(),
    )
    examples = customers.head(data.SHAPES)
    shapes = np.array(
        [synthetic.load_kwh(each, start, end, 15) / each.annual_kwh for each in examples.itertuples()]
    )
    random = np.random.default_rng(day.toordinal())
    options = pa.csv.WriteOptions(include_header=False, quoting_style="none")

    with path.open("wb") as out:
        out.write(b"meter,start,kWh\n")
        for first in range(0, len(customers), METERS_AT_ONCE):
            batch = customers.iloc[first : first + METERS_AT_ONCE]
            numbers = batch.index.to_numpy()
            kwh = (shapes[numbers % len(shapes)] * batch["annual_kwh"].to_numpy()[:, None]).round(3)
            kwh[numbers % EMPTY_EVERY == 0] = 0
            kwh[random.integers(0, GAP_EVERY, len(batch)) == 0, 40:44] = np.nan
            meter_index, stamp_index = np.nonzero(~np.isnan(kwh))
            columns = {
                "meter": pa.array(batch["meter"].tolist(), pa.string()).take(meter_index),
                "start": stamps.take(stamp_index),
                "kWh": kwh[meter_index, stamp_index],
            }
            pa.csv.write_csv(pa.table(columns), out, options)


def register(count: int) -> pd.DataFrame:
    customers = data.customers(count)
    file = ContentFile(synthetic.register_csv(customers), "register.csv")
    data.finish(upload_register(data.staff(), file).job)
    return customers


def run(folder: Path) -> Iterator[Measure]:
    database()
    path = folder / "day.csv"
    with workers(2, folder) as pid:
        customers = register(METERS)
        write_day(path, customers, FIRST_DAY)
        copy_s = copy_seconds(path)
        read_s = best_seconds(lambda: pd.read_csv(path))

        for number in range(1, max(TIMED_DAYS) + 1):
            write_day(path, customers, FIRST_DAY.replace(day=number))
            data.settle()
            with peak_memory(pid) as peak:
                seconds = best_seconds(lambda: data.import_file(path), 1)
            if number in TIMED_DAYS:
                name = f"Day {number} of {METERS:,} meters"
                detail: dict = {"ours_s": seconds, "peak_mb": peak.mb, "findings": Finding.objects.count()}
                yield Measure(
                    f"{name}: times a bare pandas.read_csv",
                    seconds / read_s,
                    "×",
                    at_most=8,
                    detail=detail | {"peer_s": read_s},
                )
                yield Measure(
                    f"{name}: times as fast as COPY",
                    copy_s / seconds,
                    "×",
                    at_least=5,
                    detail={"peer_s": copy_s},
                )
            # Thirty kept files of this size would fill a small disk.
            data.forget_files()
