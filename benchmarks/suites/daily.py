"""The DSO's morning file: a day of 100,000 meters, early and late in a month, and the staff pages on it."""

import os
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import pandas as pd
from django.test import Client
from django.urls import reverse

from benchmarks import data, days
from benchmarks.keyed_rows import copy_seconds
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from clp.metering.models import Finding, Month, Upload
from clp.metering.operations import merging
from clp.metering.queries.board import board
from clp.register.tasks import prepare_overview
from clp.settlement.models import Settings
from portal.jobs.models import Job

METERS = int(os.environ.get("BENCHMARK_METERS", 100_000))
POINTS = 7 * METERS
FIRST_DAY = date(2025, 1, 1)
# Like its peers, the import counts its best of three, which for a daily file are three days in a row.
EARLY_DAYS = range(2, 5)
LATE_DAYS = range(29, 32)
PAGE_MS = 500


def _day(number: int) -> date:
    return FIRST_DAY + timedelta(days=number - 1)


def _imports(
    path: Path, customers: pd.DataFrame, numbers: range, worker_pid: int, peers_s: dict[str, float]
) -> tuple[float, list[Measure]]:
    with peak_memory(worker_pid) as peak:
        seconds = min(days.import_seconds(path, customers, _day(number)) for number in numbers)
    name = f"Days {numbers[0]} to {numbers[-1]} of {METERS:,} meters"
    detail: dict = {"ours_s": seconds, "peak_mb": peak.mb, "findings": Finding.objects.count()}
    return seconds, [
        Measure(
            f"{name}: times a bare pandas.read_csv",
            seconds / peers_s["read_csv"],
            "×",
            at_most=8,
            detail=detail | {"peer_s": peers_s["read_csv"]},
        ),
        Measure(
            f"{name}: times as fast as COPY",
            peers_s["COPY"] / seconds,
            "×",
            at_least=5,
            detail={"peer_s": peers_s["COPY"]},
        ),
    ]


def _pages(day: date) -> Iterator[Measure]:
    """Each page's first load after the day's import, once the scheduled tasks of that minute have run."""
    client = Client(SERVER_NAME="localhost")
    client.force_login(data.staff())

    def load(address: str) -> None:
        assert client.get(address).status_code == 200, address

    prepare_overview()
    board(day)
    board(date.today() - timedelta(days=1))
    # A web process loads the code of the pages once.
    load(reverse("metering:new-upload"))
    completeness = reverse("metering:board")
    addresses = {
        "completeness": f"{completeness}?day={day}",
        "completeness, searched": f"{completeness}?day={day}&q=SYN00012",
        "completeness, an earlier day": f"{completeness}?day={day - timedelta(days=2)}",
        "findings": reverse("metering:findings"),
        "uploads": reverse("metering:uploads"),
        "the day's upload": Upload.objects.latest("pk").get_absolute_url(),
        "a meter's month": reverse("metering:meter", args=[Finding.objects.latest("pk").point_id])
        + f"?day={FIRST_DAY}&days=31",
    }
    for name, address in addresses.items():
        first_ms = 1000 * best_seconds(partial(load, address), 1)
        again_ms = 1000 * best_seconds(partial(load, address))
        detail: dict = {"again_ms": again_ms}
        yield Measure(f"Page on day {day.day}: {name}", first_ms, "ms", at_most=PAGE_MS, detail=detail)


def _month_end(path: Path, customers: pd.DataFrame, late_s: float) -> Iterator[Measure]:
    """The file of the 1st has the last hour of the UTC month, and so sets off its merge."""
    seconds = days.import_seconds(path, customers, _day(32))
    name = "The 1st of the next month: times the late days"
    yield Measure(name, seconds / late_s, "×", detail={"ours_s": seconds})
    for job in Job.objects.filter(kind=merging.KIND, parent=None):
        job = data.finish(job)
        assert job.finished_at
        detail: dict = {"merged": Month.objects.exclude(merged=None).count()}
        seconds = (job.finished_at - Upload.objects.latest("pk").job.finished_at).total_seconds()
        yield Measure("Merging the month, in a job after that import", seconds, "s", detail=detail)


def run(folder: Path) -> Iterator[Measure]:
    database()
    path = folder / "day.csv"
    # With supplier loads on a schedule, findings touch a result and make tasks.
    settings = Settings.current()
    settings.scheduled_from = FIRST_DAY
    settings.save()
    with workers(2, folder) as worker_pid:
        customers = days.register(POINTS, metered=METERS).head(METERS)
        days.import_seconds(path, customers, FIRST_DAY)
        peers_s = {"COPY": copy_seconds(path, 2), "read_csv": best_seconds(lambda: pd.read_csv(path))}

        early_s, measures = _imports(path, customers, EARLY_DAYS, worker_pid, peers_s)
        yield from measures
        yield from _pages(_day(EARLY_DAYS[-1]))

        for number in range(EARLY_DAYS[-1] + 1, LATE_DAYS[0]):
            days.store_day(customers, _day(number))
        late_s, measures = _imports(path, customers, LATE_DAYS, worker_pid, peers_s)
        yield from measures
        yield Measure("The late days: times the early days", late_s / early_s, "×")
        yield from _pages(_day(LATE_DAYS[-1]))
        yield from _month_end(path, customers, late_s)
