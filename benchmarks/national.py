"""A synthetic market of Kosovo's size, with a year of bills, for the suites that settle it.

SETTLEMENT_SCALE=0.1 makes a tenth of the customers.
"""

import os
import time
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile
from django.db import transaction
from django.test import Client
from django.utils import timezone

from benchmarks import data
from clp import synthetic
from clp.settlement.calc.shapes import COMPARED_DAYS
from clp.settlement.models import Agreement, Batch, Bill, Release, Run, Settings
from clp.settlement.operations import batches
from clp.system.operations import upload_load
from portal.accounts.models import User
from portal.bulk import copy_frame, fetch_rows
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.jobs.models import Job
from tests.clp import support as clp
from tests.support import make_user

SCALE = float(os.environ.get("SETTLEMENT_SCALE", 1))
SUPPLIERS = 20
DAY = timedelta(days=1)
MONTH = date(2025, 10, 1)
CONNECTED_ON = date(2024, 1, 1)
BILLS_A_YEAR = 12
SWITCH_EVERY = 50
METERS_AT_ONCE = 2000


@dataclass
class Market:
    """`customers` have their `point_id`, and `read_on`, the day of MONTH on which their meter is read."""

    customers: pd.DataFrame
    supplier_codes: list[str]
    random: np.random.Generator

    @property
    def metered(self) -> pd.DataFrame:
        return self.customers[self.customers["interval_meter"]]

    @property
    def profiled(self) -> pd.DataFrame:
        return self.customers[~self.customers["interval_meter"]]

    def bills(self, months_back: int) -> pd.DataFrame:
        """A bill of 31 days for each profiled customer. With 0 months back it starts on `read_on`."""
        customers = self.profiled
        first_day = customers["read_on"] - 31 * months_back * DAY
        kwh = (customers["annual_kwh"] / 12 * self.random.uniform(0.7, 1.3, len(customers))).round()
        return customers[["meter", "point_id"]].assign(
            billed_from=first_day,
            billed_to=first_day + 30 * DAY,
            billed_kwh=kwh,
            night_kwh=(kwh * 0.3).round().where(customers["meter_type"] == "two-rate"),
        )

    def contracts(self) -> pd.DataFrame:
        """One for each profiled customer, and a switch for some on their reading day."""
        customers = self.profiled
        movers = customers[::SWITCH_EVERY]
        switches = movers[["meter"]].assign(
            supplier=self.random.choice(self.supplier_codes, len(movers)), valid_from=movers["read_on"]
        )
        first = customers[["meter", "supplier"]].assign(valid_from=pd.Timestamp("2025-01-01"))
        return pd.concat([first, switches])

    def store_year_of_bills(self) -> None:
        """Straight into the tables, since twelve uploads would take minutes."""
        names = {"billed_from": "first_day", "billed_to": "last_day", "billed_kwh": "kwh"}
        for months_back in range(BILLS_A_YEAR, 0, -1):
            rows = self.bills(months_back).drop(columns="meter").rename(columns=names)
            file = ContentFile(str(months_back).encode(), "bills.csv")
            with transaction.atomic():
                batch = Batch.keep(file, kind=Batch.Kind.BILLS, user=make_user("dso"))
                batch.loaded_at = timezone.now()
                batch.row_count = len(rows)
                batch.save()
                copy_frame(Bill, rows.assign(batch_id=batch.pk, cancelled=False))

    def store_readings(self, first_day: date, end_day: date, minutes: int) -> None:
        """Each meter gets a gap of twelve hours."""
        start = local_midnight(first_day, KOSOVO_ZONE)
        count = (local_midnight(end_day, KOSOVO_ZONE) - start) // timedelta(minutes=minutes)
        metered = self.metered
        for first in range(0, len(metered), METERS_AT_ONCE):
            spans = {}
            for customer in metered[first : first + METERS_AT_ONCE].itertuples():
                mean_kwh = customer.annual_kwh / 8760 * minutes / 60
                kwh = (self.random.gamma(4, 1 / 4, count) * mean_kwh).round(3)
                gap = self.random.integers(count)
                kwh[gap : gap + 12 * 60 // minutes] = np.nan
                spans[customer.point_id] = clp.span(start, kwh, minutes)
            clp.store_readings(spans)

    def store_system_load(self, first_day: date, end_day: date) -> None:
        """Twice the customers' mean load, so that no day's suppliers exceed it."""
        start = local_midnight(first_day, KOSOVO_ZONE)
        hours = pd.date_range(start, local_midnight(end_day, KOSOVO_ZONE), freq="h", inclusive="left")
        inflow_mwh = round(2 * self.customers["annual_kwh"].sum() / 8760 / 1000)
        load = pd.DataFrame({"start": hours, "inflow_mwh": inflow_mwh, "generation_mwh": 0, "outflow_mwh": 0})
        upload_load(make_user("dso"), ContentFile(load.to_csv(index=False).encode(), "load.csv"))


def open_market(profiled: int, metered: int) -> Market:
    """Profiles from a small cycle, then the suppliers and the whole register."""
    random = np.random.default_rng(1)
    clp.publish(clp.build(clp.synthetic_cycle(2000, 3)), remark="Synthetic.")
    suppliers = [make_user("supplier", f"s{number}").organisation for number in range(SUPPLIERS)]
    Settings.objects.create(default_supplier=suppliers[0])
    for supplier in suppliers:
        Agreement.objects.create(
            organisation=supplier, reference="Synthetic", first_day=MONTH, last_day=date(2099, 12, 31)
        )

    codes = [supplier.code for supplier in suppliers]
    customers = synthetic.register(profiled + metered)
    # As in Kosovo, one supplier has most of the customers.
    shares = np.array([0.81, *[0.01] * (SUPPLIERS - 1)])
    customers["supplier"] = random.choice(codes, len(customers), p=shares)
    customers["interval_meter"] = customers.index < metered
    customers["point_id"] = customers["meter"].map(clp.load_register(customers, CONNECTED_ON))
    customers["read_on"] = np.datetime64(MONTH) + random.integers(1, 31, len(customers))
    return Market(customers, codes, random)


def send(kind: str, rows: pd.DataFrame) -> Job:
    file = ContentFile(
        rows.drop(columns="point_id", errors="ignore").to_csv(index=False).encode(), "rows.csv"
    )
    return batches.receive(make_user("dso"), kind, file).job


def seconds_of(job: Job) -> float:
    start = time.perf_counter()
    data.finish(job)
    return time.perf_counter() - start


def analyse() -> None:
    """Give the planner the statistics that a database in service has."""
    fetch_rows("ANALYZE")
    data.settle()


def client_of(user: User) -> Client:
    client = Client(SERVER_NAME="localhost")
    client.force_login(user)
    client.get("/")  # loads the code of the pages
    return client


def page_ms(client: Client, url: str) -> float:
    start = time.perf_counter()
    response = client.get(url)
    if response.status_code != 200:
        raise RuntimeError(f"{url} answers {response.status_code}.")
    return (time.perf_counter() - start) * 1000


def _copy(row, **changes):
    fields = {field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields}
    return type(row)(**fields | {"id": None} | changes)


@transaction.atomic
def repeat_on_earlier_days(run: Run, first_day: date, end_day: date) -> None:
    """Store and release a daily run for other days too. The last five weeks' copies get its statement."""
    run_day = run.days.get()
    supplier_days = list(run_day.suppliers.all())
    for day in pd.date_range(first_day, end_day, inclusive="left").date:
        if local_midnight(day + DAY, KOSOVO_ZONE) - local_midnight(day, KOSOVO_ZONE) != DAY:
            continue
        inputs = run.calculation.inputs | {"first_day": str(day), "last_day": str(day)}
        calculation = _copy(run.calculation, inputs=inputs)
        calculation.save()
        copy = _copy(run, first_day=day, last_day=day, calculation_id=calculation.pk)
        copy.save()
        copied_day = _copy(run_day, run_id=copy.pk, day=day)
        copied_day.save()
        copied_day.suppliers.bulk_create(_copy(row, run_day_id=copied_day.pk) for row in supplier_days)
        Release.objects.create(run=copy)
        if (end_day - day).days <= COMPARED_DAYS:
            _copy(run.shapes, run_id=copy.pk).save()
            fetch_rows(
                "INSERT INTO settlement_statementpart (run_id, number, lines, meter_hours) "
                "SELECT %s, number, lines, meter_hours FROM settlement_statementpart WHERE run_id = %s",
                [copy.pk, run.pk],
            )
