"""A day of 700,000 meters, as when all Kosovo has smart meters: in one file, and in seven on two workers."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import pandas as pd
import psutil

from benchmarks import data, days
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from portal.bulk import fetch_rows

METERS_A_FILE = int(os.environ.get("BENCHMARK_METERS", 100_000))
FILES = 7


@contextmanager
def _on_cores(count: int) -> Iterator[None]:
    """Keep this process, its PostgreSQL and whatever they start meanwhile on some of the cores."""
    [(backend_pid,)] = fetch_rows("SELECT pg_backend_pid()")
    server = psutil.Process(backend_pid).parent()
    assert server
    all_cores = sorted(os.sched_getaffinity(0))

    def move_to(cores: list[int]) -> None:
        for process in [psutil.Process(), server, *server.children()]:
            with suppress(psutil.NoSuchProcess):
                process.cpu_affinity(cores)

    move_to(all_cores[:count])
    try:
        yield
    finally:
        move_to(all_cores)


def _seconds_in_files(folder: Path, customers: pd.DataFrame, day: date, worker_count: int) -> float:
    """A day in several files that come at once. An import uses threads, so each worker is given one core."""
    paths = [folder / f"district-{number}.csv" for number in range(FILES)]
    for number, path in enumerate(paths):
        days.write_day(path, customers.iloc[number * METERS_A_FILE : (number + 1) * METERS_A_FILE], day)
    data.settle()
    with _on_cores(worker_count), workers(worker_count, folder):
        seconds = best_seconds(lambda: data.import_files(paths), 1)
    data.forget_files()
    return seconds


def run(folder: Path) -> Iterator[Measure]:
    database()
    path = folder / "day.csv"
    with workers(1, folder) as worker_pid:
        customers = days.register(FILES * METERS_A_FILE)
        days.store_day(customers, date(2025, 1, 1))
        with peak_memory(worker_pid) as peak:
            all_s = days.import_seconds(path, customers, date(2025, 1, 2))
        seventh = customers.head(METERS_A_FILE)
        seventh_s = min(days.import_seconds(path, seventh, date(2025, 1, day)) for day in (3, 4))
    name = f"A day of {len(customers):,} meters"
    detail: dict = {"ours_s": all_s, "seventh_s": seventh_s}
    yield Measure(
        f"{name}: times that of {METERS_A_FILE:,}", all_s / seventh_s, "×", at_most=8, detail=detail
    )
    yield Measure(f"{name}: largest worker process", peak.mb, "MB", at_most=1500)

    one_s = _seconds_in_files(folder, customers, date(2025, 1, 5), worker_count=1)
    two_s = _seconds_in_files(folder, customers, date(2025, 1, 6), worker_count=2)
    detail = {"one_s": one_s, "two_s": two_s}
    yield Measure(f"In {FILES} files: times as fast with two workers", one_s / two_s, "×", 1.6, detail=detail)
