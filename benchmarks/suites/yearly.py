"""Importing 300 meter-years beside COPY, from a tidy file and from one with quotes and uneven names."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
from django.core.files.base import ContentFile

from benchmarks import data
from benchmarks.keyed_rows import copy_seconds
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from clp import synthetic
from clp.register.operations.imports import upload_register

METERS = 300


def _measures(
    folder: Path, name: str, customers: pd.DataFrame, is_quoted: bool, worker_pid: int
) -> Iterator[Measure]:
    register = ContentFile(synthetic.register_csv(customers), "register.csv")
    data.finish(upload_register(data.staff(), register).job)
    path = folder / "year.csv"
    series = list(data.series_of(customers))
    # A key cannot hold the repeated autumn hour, so COPY gets the same readings stamped in UTC.
    utc_stamps = pa.array(data.INSTANTS.strftime("%Y-%m-%d %H:%M:%S"), pa.string())
    data.write_csv(path, series, stamps=utc_stamps, is_quoted=is_quoted)
    copy_s = copy_seconds(path)

    reading_count = data.write_csv(path, series, is_quoted=is_quoted)
    read_s = best_seconds(lambda: pd.read_csv(path))
    with peak_memory(worker_pid) as peak:
        ours_s = data.import_seconds(path)
    detail: dict = {"ours_s": ours_s, "peer_s": copy_s, "peak_mb": peak.mb, "readings": reading_count}
    yield Measure(f"{name}: times as fast as COPY", copy_s / ours_s, "×", at_least=10, detail=detail)
    detail = {"peer_s": read_s}
    yield Measure(f"{name}: times a bare pandas.read_csv", ours_s / read_s, "×", at_most=5, detail=detail)


def run(folder: Path) -> Iterator[Measure]:
    database()
    customers = data.customers(METERS)
    # From two to eleven characters, and of another length than the name before.
    uneven_names = [f"M{number}" + "x" * (number % 8) for number in range(METERS)]
    with workers(2, folder) as worker_pid:
        yield from _measures(folder, "A year of 300 meters", customers, False, worker_pid)
        uneven = customers.assign(meter=uneven_names)
        yield from _measures(folder, "With quotes and uneven names", uneven, True, worker_pid)
