"""300 meter-years at 15 minutes: storage, and profiles beside peers; then daily, and tenfold."""

from collections.abc import Callable, Iterator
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


def against_peer(
    name: str, peer: Callable, path: Path, cycle: Cycle, groups: pd.Series, ours_s: float, target: float
) -> Measure:
    """Time a peer on the readings at `path`, and hold its numbers against the cycle's last build."""
    period = (pd.Timestamp(data.START), pd.Timestamp(data.END), holidays_of().days)
    with peak_memory() as peak:
        peer_s = best_seconds(lambda: peer(path, groups, *period))
    theirs = peer(path, groups, *period)
    ours = data.built_values(cycle)
    assert len(theirs) == sum(np.count_nonzero(~np.isnan(values)) for values in ours.values())
    expected = [ours[code][month - 1, day_type, hour] for code, month, day_type, hour in theirs.index]
    np.testing.assert_allclose(theirs, expected, rtol=1e-9)
    return Measure(
        f"Profiles of {len(groups):,} meter-years: times as fast as {name}, same numbers",
        peer_s / ours_s,
        "×",
        at_least=target,
        detail={"ours_s": ours_s, "peer_s": peer_s, "peer_peak_mb": peak.mb},
    )


def against_peers(
    folder: Path, cycle: Cycle, groups: pd.Series, kwh: np.ndarray, ours_s: float
) -> Iterator[Measure]:
    parquet, duckdb_file = peers.write_inputs(folder, kwh, data.INSTANTS)
    yield against_peer("pandas", peers.with_pandas, parquet, cycle, groups, ours_s, 5)
    yield against_peer("DuckDB", peers.with_duckdb, duckdb_file, cycle, groups, ours_s, 2)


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

    parquet = folder / "tenfold.parquet"
    peers.write_parquet(parquet, (kwh for _meter, kwh in data.series_of(customers)), data.INSTANTS)
    ours_s, _base_s = times["Profiles"]
    groups = customers["group"].astype(str)
    yield against_peer("pandas with NumPy", peers.with_pandas_and_numpy, parquet, cycle, groups, ours_s, 2)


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
