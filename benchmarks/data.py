"""Synthetic meter-years for the benchmarks, made without the product's reader."""

import os
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from django.core.files import File
from django.core.files.base import ContentFile

from benchmarks.measure import best_seconds
from clp import synthetic
from clp.metering.models import Upload, UploadFile
from clp.metering.operations import uploads
from clp.profiles import operations
from clp.profiles.models import Cycle
from clp.register.operations.imports import upload_register
from portal.accounts.models import Role, User
from portal.bulk import fetch_rows
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.calendar.models import Calendar
from portal.jobs.models import Job
from portal.jobs.queries import wait_for

FIRST_DAY = date(2025, 1, 1)
START, END = local_midnight(FIRST_DAY, KOSOVO_ZONE), local_midnight(date(2026, 1, 1), KOSOVO_ZONE)
INSTANTS = pd.date_range(START, END, freq="15min", inclusive="left")
SHAPES = 300


def customers(count: int) -> pd.DataFrame:
    """All of them enter a profile, and all 28 groups have some."""
    return synthetic.register(2 * count).query("enters_profile").head(count).reset_index(drop=True)


@cache
def _shapes() -> list[np.ndarray]:
    return [synthetic.load_kwh(c, START, END, 15) / c.annual_kwh for c in customers(SHAPES).itertuples()]


def year_kwh(number: int, annual_kwh: float) -> np.ndarray:
    """A year by quarter-hours, to three decimals, with 30 gaps of up to three and a half hours."""
    kwh = (np.roll(_shapes()[number % SHAPES], 96 * (number // SHAPES)) * annual_kwh).round(3)
    random = np.random.default_rng(number)
    for at, length in zip(random.integers(0, len(kwh), 30), random.integers(1, 15, 30), strict=True):
        kwh[at : at + length] = np.nan
    return kwh


@cache
def _stamps() -> pa.Array:
    return pa.array(INSTANTS.tz_convert(KOSOVO_ZONE).strftime("%Y-%m-%d %H:%M:%S"), pa.string())


def write_csv(
    path: Path,
    series: Iterable[tuple[str, np.ndarray]],
    quarters: slice = slice(None),
    stamps: pa.Array | None = None,
    is_quoted: bool = False,
) -> int:
    """A row for each reading of the (meter, kWh) pairs, by default on Kosovo's clock. Returns the rows."""
    stamps = (stamps or _stamps())[quarters]
    options = pa.csv.WriteOptions(include_header=False, quoting_style="all_valid" if is_quoted else "none")
    row_count = 0
    with path.open("wb") as out:
        out.write(b"meter,start,kWh\n")
        for meter, kwh in series:
            table = pa.table({"meter": pa.repeat(meter, len(stamps)), "start": stamps, "kWh": kwh[quarters]})
            table = table.filter(~np.isnan(kwh[quarters]))
            pa.csv.write_csv(table, out, options)
            row_count += len(table)
    return row_count


def series_of(frame: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    return ((c.meter, year_kwh(c.Index, c.annual_kwh)) for c in frame.itertuples())


def staff() -> User:
    return User.objects.get_or_create(email="benchmark@test.example", defaults={"role": Role.DSO})[0]


def finish(job: Job) -> Job:
    job = wait_for(job, 3600)
    if job.status != Job.Status.DONE:
        raise RuntimeError(f"{job.title}: {job.error} {[str(problem) for problem in job.problems[:5]]}")
    return job


def open_cycle(frame: pd.DataFrame) -> Cycle:
    finish(upload_register(staff(), ContentFile(synthetic.register_csv(frame), "register.csv")).job)
    cycle = Cycle(
        name=f"Benchmark {Cycle.objects.count()}", first_day=FIRST_DAY, calendar=Calendar.objects.first()
    )
    return operations.open_cycle(staff(), cycle)


def import_files(paths: Iterable[Path]) -> None:
    """Each file as an upload of its own: from the disk, through keeping and hashing, to a worker's commit."""
    jobs = []
    for path in paths:
        with path.open("rb") as file:
            upload = uploads.receive(staff(), [File(file, path.name)], Upload.Source.PAGE)
        jobs.append(uploads.start(upload).job)
    for job in jobs:
        finish(job)


def import_file(path: Path) -> None:
    import_files([path])


def import_seconds(path: Path, repeats: int = 3) -> float:
    """The best of some imports, each into an empty store."""
    seconds = []
    for _ in range(repeats):
        forget_readings()
        seconds.append(best_seconds(lambda: import_file(path), 1))
    return min(seconds)


def build(cycle: Cycle) -> None:
    finish(operations.start_build(staff(), cycle))


def built_values(cycle: Cycle) -> dict[str, np.ndarray]:
    return {profile.code: profile.values.kwh for profile in cycle.builds.latest("pk").profiles.all()}


def forget_files() -> None:
    for file in UploadFile.objects.all():
        file.remove()


def forget_readings() -> None:
    forget_files()
    fetch_rows(
        "TRUNCATE metering_upload, metering_block, metering_month, metering_reporting, metering_watch CASCADE"
    )
    settle()


def settle() -> None:
    """So that what is timed next does not pay for writing out what came before."""
    fetch_rows("CHECKPOINT")
    os.sync()
