"""The demo, grown to a national site that has been in service for a year.

The register, two days of readings and three daily runs go through the product's own code. The rest is filled
straight into the tables, since a page cannot tell how a row came to be there.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile
from django.db import models
from django.utils import timezone

from benchmarks import data, days, national
from benchmarks.measure import workers
from clp import synthetic
from clp.metering.models import Finding, Upload
from clp.metering.tasks import prepare_board
from clp.register.operations.imports import upload_register
from clp.register.queries import point_ids_by_code
from clp.register.tasks import prepare_overview
from clp.settlement.models import Collection, PointRead, Release
from clp.settlement.operations import runs
from clp.synthetic.customers import FILE_COLUMNS
from portal import demonstration
from portal.accounts.models import Role, User
from portal.audit.models import AuditEntry
from portal.bulk import fetch_rows
from portal.jobs.models import Job
from portal.notifications.models import Notification

POINTS = int(700_000 * national.SCALE)
METERS = int(100_000 * national.SCALE)
DAY = timedelta(days=1)
ROWS_OF_A_YEAR = {
    AuditEntry: 200_000,
    PointRead: 100_000,
    Job: 20_000,
    Notification: 20_000,
    Collection: 10_000,
    Upload: 4_000,
}
CLEARED_FINDINGS = 100_000


def demo_user(role: Role) -> User:
    return User.objects.filter(role=role).earliest("pk")


def load_demo(folder: Path) -> None:
    demonstration.open_accounts()
    with workers(2, folder):
        for background in (False, True):
            demonstration.load(background=background, report=lambda _step: None)


def _add_customers() -> pd.DataFrame:
    """As many as the demo lacks. They are read on any day of the month."""
    customers = synthetic.register(POINTS - len(synthetic.register()), seed=2)
    customers["meter"] = customers["meter"].str.replace("SYN", "NAT")
    customers["interval_meter"] = customers.index < METERS
    file = ContentFile(customers[FILE_COLUMNS].to_csv(index=False).encode(), "national-register.csv")
    data.finish(upload_register(demo_user(Role.DSO), file).job)
    customers["point_id"] = customers["meter"].map(point_ids_by_code(customers["meter"].tolist()))
    customers["read_on"] = np.datetime64(timezone.localdate()) - customers.index.to_numpy() % 30
    return customers


def _add_copies(model: type[models.Model], count: int, where: str = "true", **changes: str) -> None:
    """Insert copies of the table's rows in turn. `changes` are SQL for columns, and can use `number`."""
    table = model._meta.db_table
    names = [field.column for field in model._meta.concrete_fields if not field.primary_key]
    columns = ", ".join(f'"{name}"' for name in names)
    values = ", ".join(changes.get(name, f'"{name}"') for name in names)
    fetch_rows(
        f"""WITH original AS (SELECT *, row_number() OVER () - 1 AS place FROM {table} WHERE {where})
        INSERT INTO {table} ({columns}) SELECT {values} FROM generate_series(1, {count}) AS number
        JOIN original ON place = number % (SELECT count(*) FROM original) ORDER BY number"""
    )


def _add_logs(metered: pd.DataFrame) -> None:
    any_meter = f"{metered['point_id'].min()} + number::bigint * 7919 % {len(metered)}"
    yesterday = timezone.localdate() - DAY
    PointRead.objects.create(
        user=demo_user(Role.DSO), point_id=metered["point_id"].min(), first_day=yesterday, last_day=yesterday
    )
    _add_copies(AuditEntry, ROWS_OF_A_YEAR[AuditEntry])
    _add_copies(PointRead, ROWS_OF_A_YEAR[PointRead], point_id=any_meter)
    _add_copies(Job, ROWS_OF_A_YEAR[Job], "parent_id IS NULL AND status = 'done'")
    _add_copies(Notification, ROWS_OF_A_YEAR[Notification], once="''", email_due_at="NULL")
    _add_copies(Collection, ROWS_OF_A_YEAR[Collection])
    # As files that brought nothing new, since a copy has no readings.
    _add_copies(Upload, ROWS_OF_A_YEAR[Upload], "corrections = '[]' AND job_id IS NOT NULL", repeats_id="id")
    days_back = "(number % 365 + 3) * interval '1 day'"
    _add_copies(
        Finding,
        CLEARED_FINDINGS,
        "code = 'zero-days'",
        point_id=any_meter,
        start=f"start - {days_back}",
        end=f'"end" - {days_back}',
        cleared_at="now()",
        cleared_by_id=str(demo_user(Role.DSO).pk),
    )


def _add_runs(yesterday: date) -> None:
    """A year of released days and yesterday's draft. They skip the gate, as the system load is the demo's."""
    dso = demo_user(Role.DSO)
    earlier = runs.calculate(dso, yesterday - DAY, False)
    national.repeat_on_earlier_days(earlier, yesterday - 365 * DAY, yesterday - DAY)
    Release.objects.create(run=runs.calculate(dso, yesterday - DAY, False))
    runs.calculate(dso, yesterday, False)


def grow(folder: Path) -> None:
    yesterday = timezone.localdate() - DAY
    with workers(2, folder):
        market = national.Market(_add_customers(), [], np.random.default_rng(1))
        for day in (yesterday - DAY, yesterday):
            days.write_day(folder / f"national-{day}.csv", market.metered, day)
            data.import_file(folder / f"national-{day}.csv")
    market.store_year_of_bills()
    _add_logs(market.metered)
    national.analyse()
    _add_runs(yesterday)
    fetch_rows("VACUUM ANALYZE")
    # The schedule does these each minute.
    prepare_overview()
    prepare_board()
