"""The DSO's morning for a national market, with one day of readings stored and with a month of them.

By the second morning a year of runs is stored too. No step should take much longer than on the first.
"""

import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd
from django.test import Client

from benchmarks import data, days, national
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from benchmarks.national import DAY, MONTH, SCALE
from clp.settlement.models import Run
from clp.settlement.operations import runs
from portal.calendar.calc import add_months
from tests.support import make_user

PROFILED = int(600_000 * SCALE)
METERED = int(100_000 * SCALE)
EARLY_DAY = MONTH + DAY
LATE_DAY = MONTH + 29 * DAY
# The late morning also has earlier days to hold its readings and its run against.
MOST_TIMES_AS_LONG = 1.5
# A step of a few milliseconds may double by chance.
LEAST_COMPARED_S = 0.5


def morning(market: national.Market, day: date, path: Path, client: Client) -> dict[str, float]:
    """Each step's seconds, in the order in which a clerk takes them."""
    days.write_day(path, market.metered, day)
    national.analyse()
    user = make_user("dso")
    seconds = {"import and checks": best_seconds(lambda: data.import_file(path), 1)}
    seconds["completeness page"] = national.page_ms(client, f"/readings/?day={day}") / 1000
    seconds["run"] = national.seconds_of(runs.start(user, day, False))

    run = Run.objects.latest("pk")
    seconds["gate page"] = national.page_ms(client, f"{run.get_absolute_url()}release/") / 1000
    start = time.perf_counter()
    runs.release(user, run, "Synthetic.")
    seconds["release"] = time.perf_counter() - start
    return seconds


def run(folder: Path) -> Iterator[Measure]:
    database()
    market = national.open_market(PROFILED, METERED)
    market.store_system_load(MONTH, LATE_DAY + DAY)
    market.store_year_of_bills()
    days.store_day(market.metered, MONTH)
    client = national.client_of(make_user("dso"))
    path = folder / "day.csv"

    with workers(2, folder):
        national.seconds_of(national.send("contracts", market.contracts()))
    with workers(2, folder):
        early_s = morning(market, EARLY_DAY, path, client)

    early_run = Run.objects.get()
    national.repeat_on_earlier_days(early_run, add_months(MONTH, -11), EARLY_DAY)
    national.repeat_on_earlier_days(early_run, EARLY_DAY + DAY, LATE_DAY)
    for day in pd.date_range(EARLY_DAY + DAY, LATE_DAY, inclusive="left").date:
        days.store_day(market.metered, day)
    with workers(2, folder) as pid, peak_memory(pid) as peak:
        late_s = morning(market, LATE_DAY, path, client)

    name = f"The morning of {METERED:,} metered and {PROFILED:,} profiled"
    yield Measure(name, sum(late_s.values()), "s", detail={"early s": sum(early_s.values())})
    yield Measure("Its workers' peak memory", peak.mb, "MB", at_most=1536)
    for step, seconds in late_s.items():
        times = max(seconds, LEAST_COMPARED_S) / max(early_s[step], LEAST_COMPARED_S)
        detail: dict = {"early s": early_s[step], "late s": seconds}
        yield Measure(f"Late against early: {step}", times, "×", at_most=MOST_TIMES_AS_LONG, detail=detail)
