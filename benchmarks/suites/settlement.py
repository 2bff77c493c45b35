"""A national market with a year of bills and runs: a day, a month, its correction, and the pages.

Also a profile laid on a year, against demandlib's H25.
"""

from datetime import date

import numpy as np
import pandas as pd
import psutil
from demandlib.bdew import H25

from benchmarks import national
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from benchmarks.national import DAY, MONTH, SCALE, seconds_of
from clp.profiles.calc.years import expand
from clp.settlement.models import Run
from clp.settlement.operations import runs
from portal.calendar.calc import KOSOVO_ZONE, add_months, hours_between
from portal.calendar.queries import holidays_of
from tests.support import make_user

PROFILED = int(700_000 * SCALE)
METERED = int(5_000 * SCALE)
LAST_DAY = add_months(MONTH, 1) - DAY
MOST_MB = 1536
MOST_PAGE_MS = 500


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


def timed_run(folder, day, whole_month):
    """The job's seconds in a worker that has just started, and that worker's figures."""
    with workers(1, folder) as pid, peak_memory(pid) as peak:
        cpu_before_s = cpu_seconds(pid)
        seconds = seconds_of(runs.start(make_user("dso"), day, whole_month))
        cpu_s = cpu_seconds(pid) - cpu_before_s
    return seconds, {"worker CPU s": cpu_s, "peak MB": peak.mb}


def release_latest():
    run = Run.objects.latest("pk")
    runs.release(make_user("dso"), run, "Synthetic.")
    return run


def pages(market):
    """The first request for each, and a second. The supplier has four in five customers."""
    dso = national.client_of(make_user("dso"))
    supplier = national.client_of(make_user("supplier", market.supplier_codes[0]))
    month = Run.objects.get(kind=Run.Kind.MONTHLY)
    correction = Run.objects.get(kind=Run.Kind.CORRECTION)
    meter = market.profiled["meter"].iloc[-1]
    year = f"first_day={add_months(MONTH, -11)}&last_day={LAST_DAY}"
    visits = [
        ("runs", dso, "/loads/runs/"),
        ("bills and contracts", dso, "/loads/inputs/"),
        ("hourly loads of a week", dso, "/loads/"),
        ("a released month", dso, month.get_absolute_url()),
        ("a correction", dso, correction.get_absolute_url()),
        ("its gate", dso, f"{correction.get_absolute_url()}release/"),
        ("the system over a week", dso, "/loads/system/"),
        ("the system over a year", dso, f"/loads/system/?{year}&by=month"),
        ("a customer's month", dso, f"/consumption/?meter={meter}&first_day={MONTH}&last_day={LAST_DAY}"),
        ("a supplier's runs", supplier, "/loads/runs/"),
        ("its month", supplier, month.loads_url),
        ("its year", supplier, f"/loads/?{year}"),
        ("its statement", supplier, f"/loads/statement/?run={month.pk}"),
        ("the statement's page 1,000", supplier, f"/loads/statement/?run={month.pk}&page=1000"),
        ("the public shapes", supplier, "/shapes/"),
    ]
    for name, client, url in visits:
        first_ms = national.page_ms(client, url)
        again_ms = national.page_ms(client, url)
        yield Measure(f"Page: {name}", first_ms, "ms", at_most=MOST_PAGE_MS, detail={"again ms": again_ms})


def prepare(folder):
    market = national.open_market(PROFILED, METERED)
    market.store_readings(add_months(MONTH, -1), LAST_DAY + DAY, minutes=15)
    market.store_system_load(add_months(MONTH, -1), LAST_DAY + DAY)
    market.store_year_of_bills()
    with workers(1, folder):
        seconds_of(national.send("contracts", market.contracts()))
    national.analyse()

    runs.calculate(make_user("dso"), LAST_DAY - DAY, False)
    national.repeat_on_earlier_days(release_latest(), add_months(MONTH, -11), LAST_DAY - DAY)
    return market


def run(folder):
    database()
    yield from expansion()
    market = prepare(folder)

    # No bill covers this day yet, so every profiled customer's energy is expected from its year of bills.
    day_s, detail = timed_run(folder, LAST_DAY, False)
    yield Measure("Settle one day", day_s, "s", detail=detail)
    release_latest()

    bills = market.bills(months_back=0)
    with workers(1, folder):
        yield Measure(f"Load {len(bills):,} bills", seconds_of(national.send("bills", bills)), "s")
    month_s, detail = timed_run(folder, MONTH, True)
    name = f"Settle a month: {PROFILED:,} profiled, {METERED:,} metered, {national.SUPPLIERS} suppliers"
    yield Measure(name, month_s, "s", at_most=30, detail=detail)
    yield Measure("Its worker's peak memory", detail["peak MB"], "MB", at_most=MOST_MB)
    yield Measure("The day's time as a share of the month's", day_s / month_s, "", at_most=0.2)
    release_latest()

    seconds, detail = timed_run(folder, MONTH, True)
    yield Measure("Correct that month, with the causes", seconds, "s", at_most=30, detail=detail)
    yield Measure("The correction's peak memory", detail["peak MB"], "MB", at_most=MOST_MB)
    yield from pages(market)
