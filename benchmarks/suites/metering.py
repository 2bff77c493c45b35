"""300 meter-years at 15 minutes: storage, and profiles beside peers; then daily, and tenfold."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import data, peers
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from clp.profiles.models import Cycle
from portal.bulk import fetch_rows
from portal.calendar.calc import KOSOVO_ZONE
from portal.calendar.queries import holidays_of

METERS = 300


def stored_bytes() -> int:
    """Every table of the readings app, with its indexes, dead rows and free space."""
    sizes = "SELECT sum(pg_total_relation_size(relid))::bigint FROM pg_stat_user_tables WHERE relname LIKE %s"
    return fetch_rows(sizes, ["metering_%"])[0][0]


def against_peers(
    folder: Path, cycle: Cycle, groups: pd.Series, kwh: np.ndarray, ours_s: float
) -> Iterator[Measure]:
    ours, period = (
        data.built_values(cycle),
        (pd.Timestamp(data.START), pd.Timestamp(data.END), holidays_of().days),
    )
    parquet, own = peers.write_inputs(folder, kwh, data.INSTANTS)
    for name, peer, path, target in (
        ("pandas", peers.with_pandas, parquet, 5),
        ("pandas with NumPy", peers.with_pandas_and_numpy, parquet, 5),
        ("DuckDB", peers.with_duckdb, own, 2),
    ):
        with peak_memory() as peak:
            seconds = best_seconds(lambda peer=peer, path=path: peer(path, groups, *period), 5)
        theirs = peer(path, groups, *period)
        assert len(theirs) == sum(np.count_nonzero(~np.isnan(values)) for values in ours.values())
        expected = [ours[code][month - 1, day_type, hour] for code, month, day_type, hour in theirs.index]
        np.testing.assert_allclose(theirs, expected, rtol=1e-9)
        detail = {"ours_s": ours_s, "peer_s": seconds, "peer_peak_mb": peak.mb}
        yield Measure(
            f"Profiles: times as fast as {name}, same numbers",
            seconds / ours_s,
            "×",
            at_least=target,
            detail=detail,
        )


def daily(folder: Path, cycle: Cycle, series: list, readings: int, yearly_s: float) -> Iterator[Measure]:
    yearly = data.built_values(cycle)
    data.forget_readings()
    starts = np.flatnonzero(np.diff(data.INSTANTS.tz_convert(KOSOVO_ZONE).day_of_year, prepend=0, append=0))
    times = []
    for first, end in pairwise(starts):
        data.write_csv(path := folder / f"day-{first}.csv", series, slice(first, end))
        times.append(best_seconds(lambda path=path: data.import_file(path), 1))
    yield Measure("Import of a daily file of 300 meters, median", float(np.median(times)), "s")
    yield Measure("Storage from 365 daily files", stored_bytes() / readings, "B each", at_most=8)
    seconds = best_seconds(lambda: data.build(cycle), 7)
    for code, values in data.built_values(cycle).items():
        np.testing.assert_array_equal(values, yearly[code])
    yield Measure(
        "Profiles from daily files: times as slow",
        seconds / yearly_s,
        "×",
        at_most=1.5,
        detail={"s": seconds},
    )


def tenfold(folder: Path, pid: int, import_s: float, build_s: float) -> Iterator[Measure]:
    customers = data.customers(10 * METERS)
    cycle = data.open_cycle(customers.assign(meter=(customers["meter"] + "T")))
    data.write_csv(
        path := folder / "tenfold.csv", ((f"{meter}T", kwh) for meter, kwh in data.series_of(customers))
    )
    with peak_memory(pid) as peak:
        times = {
            "Import": (data.import_seconds(path), import_s),
            "Profiles": (best_seconds(lambda: data.build(cycle)), build_s),
        }
    for name, (seconds, base_s) in times.items():
        yield Measure(
            f"{name} of 3,000 meter-years: times the time of 300",
            seconds / base_s,
            "×",
            at_most=12,
            detail={"s": seconds},
        )
    yield Measure("Largest worker process at 3,000 meter-years", peak.mb, "MB", at_most=1000)


def run(folder: Path) -> Iterator[Measure]:
    database()
    customers = data.customers(METERS)
    series = list(data.series_of(customers))
    readings = data.write_csv(path := folder / "year.csv", series)
    with workers(2, folder) as pid:
        cycle = data.open_cycle(customers)
        import_s = data.import_seconds(path)
        yield Measure("Storage from a yearly file", stored_bytes() / readings, "B each", at_most=3)
        build_s = best_seconds(lambda: data.build(cycle), 7)
        yield from against_peers(
            folder, cycle, customers["group"].astype(str), np.array([kwh for _, kwh in series]), build_s
        )
        yield from daily(folder, cycle, series, readings, build_s)
        yield from tenfold(folder, pid, import_s, build_s)
