"""A national month from the database, and a profile laid on a year against demandlib's H25.

SETTLEMENT_SCALE=0.1 runs a tenth of the customers.
"""

import os
import time
from datetime import date

import numpy as np
import pandas as pd
import psutil
from demandlib.bdew import H25
from django.core.files.base import ContentFile
from django.db import connection

from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from clp import synthetic
from clp.profiles.calc.years import expand
from clp.settlement.models import Run, Settings
from clp.settlement.operations import batches, runs
from clp.system.operations import upload_load
from portal.calendar.calc import KOSOVO_ZONE, hours_between, local_midnight
from portal.calendar.queries import holidays_of
from portal.jobs.queries import wait_for
from portal.safeguards.operations import set_second_person
from tests.clp import support as clp
from tests.support import make_user

SCALE = float(os.environ.get("SETTLEMENT_SCALE", 1))
PROFILED, METERED, SUPPLIERS = int(700_000 * SCALE), int(5_000 * SCALE), 20
MONTH = date(2025, 10, 1)


def prepare(random):
    """Profiles from a small cycle, then the whole register, two months of readings and the system load."""
    clp.publish(clp.build(clp.synthetic_cycle(2000, 3)), remark="Synthetic.")
    suppliers = [make_user("supplier", f"s{number}").organisation for number in range(SUPPLIERS)]
    Settings.objects.create(default_supplier=suppliers[0])
    codes = [supplier.code for supplier in suppliers]
    customers = synthetic.register(PROFILED + METERED)
    customers["supplier"] = random.choice(codes, len(customers))
    customers["interval_meter"] = customers.index < METERED
    ids = clp.load_register(customers)
    start, end = (local_midnight(day, KOSOVO_ZONE) for day in (date(2025, 9, 1), date(2025, 11, 1)))
    for first in range(0, METERED, 500):
        spans = {}
        for meter in customers["meter"][first : min(first + 500, METERED)]:
            kwh = random.gamma(4, 1, 1465 * 4).round(3)
            kwh[(gap := random.integers(len(kwh))) : gap + 48] = np.nan
            spans[ids[meter]] = clp.span(start, kwh, 15)
        clp.store_readings(spans)
    hours = pd.date_range(start, end, freq="h", inclusive="left")
    load = pd.DataFrame({"start": hours, "inflow_mwh": 900, "generation_mwh": 30, "outflow_mwh": 0})
    upload_load(make_user("dso"), ContentFile(load.to_csv(index=False).encode(), "load.csv"))
    return customers[METERED:], codes


def inputs(customers, codes, random):
    """Each customer has a contract and two bills that meet on its own day; one in fifty switches."""
    count, meters = len(customers), customers[["meter"]]
    read_on = np.datetime64(MONTH) + random.integers(1, 31, count)
    for first, last in [(read_on - random.integers(30, 36, count), read_on - 1), (read_on, read_on + 30)]:
        kwh = (customers["annual_kwh"] / 12).round()
        night_kwh = (kwh * 0.3).round().where(customers["meter_type"] == "two-rate")
        yield "bills", meters.assign(billed_from=first, billed_to=last, billed_kwh=kwh, night_kwh=night_kwh)
    switches = meters.assign(supplier=random.choice(codes, count), valid_from=read_on)[::50]
    first = customers[["meter", "supplier"]].assign(valid_from=np.datetime64("2025-01-01"))
    yield "contracts", pd.concat([first, switches])


def seconds_of(job):
    start = time.perf_counter()
    job = wait_for(job, 1800)
    assert job.status == "done", [str(line) for line in (job.error, *job.problems)]
    return time.perf_counter() - start


def cpu_seconds(pid):
    root = psutil.Process(pid)
    return sum(sum(process.cpu_times()[:2]) for process in [root, *root.children(recursive=True)])


def expansion():
    typical, holidays = np.random.default_rng(1).random((12, 3, 24)), holidays_of()
    year = date(2025, 1, 1), date(2026, 1, 1)

    def cold():
        hours_between.cache_clear()
        return expand(typical, hours_between(*year, KOSOVO_ZONE, holidays))

    def theirs(step):
        days = [day for day in holidays.days if day.year == 2025]
        return best_seconds(lambda: H25(pd.date_range(*year, freq=step, inclusive="left"), holidays=days), 5)

    cold_s, hourly_s, quarterly_s = best_seconds(cold, 20), theirs("h"), theirs("15min")
    hours = hours_between(*year, KOSOVO_ZONE, holidays)
    warm_s = best_seconds(lambda: expand(typical, hours), 20)
    detail = {"ours ms": cold_s * 1e3, "H25 hourly ms": hourly_s * 1e3, "H25 15-minute ms": quarterly_s * 1e3}
    yield Measure(
        "A profile to a year against H25, calendar included", hourly_s / cold_s, "times", 20, detail=detail
    )
    yield Measure(
        "The same for each further profile", hourly_s / warm_s, "times", 20, detail={"ours ms": warm_s * 1e3}
    )


def run(folder):
    database()
    yield from expansion()
    random, user = np.random.default_rng(1), make_user("dso")
    customers, codes = prepare(random)
    with workers(1, folder):
        for kind, rows in inputs(customers, codes, random):
            file = ContentFile(rows.to_csv(index=False).encode(), f"{kind}.csv")
            seconds = seconds_of(batches.receive(user, kind, file).job)
            yield Measure(f"Load {len(rows):,} {kind}", seconds, "s")
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
    with workers(1, folder) as pid, peak_memory(pid) as peak:
        cpu_s = -cpu_seconds(pid)
        seconds = seconds_of(runs.start(user, MONTH, True))
        cpu_s += cpu_seconds(pid)
    results = Run.objects.get().calculation.result.results
    name = f"Settle a month: {PROFILED:,} profiled, {METERED:,} metered, {SUPPLIERS} suppliers"
    yield Measure(
        name, seconds, "s", at_most=30, detail={"worker CPU s": cpu_s, "GWh": results["suppliers_kwh"] / 1e6}
    )
    yield Measure("Its worker's peak memory", peak.mb, "MB", at_most=1536)
    with workers(1, folder):
        yield Measure("Settle one day", seconds_of(runs.start(user, MONTH, False)), "s")

    set_second_person(make_user("ero"), False, "A benchmark.")
    runs.release(user, Run.objects.get(kind=Run.Kind.MONTHLY), "Synthetic.")
    with workers(1, folder) as pid, peak_memory(pid) as peak:
        yield Measure("Correct that month, with the causes", seconds_of(runs.start(user, MONTH, True)), "s")
    yield Measure("The correction's peak memory", peak.mb, "MB", at_most=1536)
