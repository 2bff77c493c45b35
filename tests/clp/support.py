"""Quick ways to a stored register, readings, a cycle, a build and a publication."""

from datetime import date

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile
from django.db import transaction

from clp import synthetic
from clp.metering.calc.spans import MICRO, MISSING, Channel, Span, minute_of
from clp.metering.models import Revision, Upload
from clp.metering.operations import store
from clp.profiles import operations as profiles
from clp.profiles.models import Cycle
from clp.register.calc.files import COLUMNS
from clp.register.operations.imports import upload_register
from clp.register.queries import point_ids_by_code
from portal.calendar.models import Calendar
from tests.support import make_user, run_jobs


def done(job):
    run_jobs()
    job.refresh_from_db()
    assert job.status == "done", [str(line) for line in (job.error, *job.problems)]
    return job


def load_register(customers, changes_from=None):
    """Import a register, given as CSV text, a frame or a list of dicts. Returns point ids by code."""
    if not isinstance(customers, str):
        frame = pd.DataFrame(customers)
        customers = frame[[column.name for column in COLUMNS if column.name in frame]].to_csv(index=False)
    done(upload_register(make_user("dso"), ContentFile(customers.encode(), "register.csv"), changes_from).job)
    return point_ids_by_code([line.split(",")[0] for line in customers.splitlines()])


def span(start, kwh, minutes=60):
    """From an aware datetime or UTC text, and kWh with NaN or None for gaps."""
    kwh = np.array(kwh, float)
    start = pd.Timestamp(start, tz="UTC") if isinstance(start, str) else start
    return Span(
        minute_of(start), minutes, np.where(np.isnan(kwh), MISSING, np.rint(kwh * MICRO)).astype(np.int64)
    )


@transaction.atomic
def store_readings(spans_by_point, channel=Channel.ACTIVE_IMPORT):
    """Store `{point_id: span or [spans]}` as one upload, without a file. Returns its revision."""
    upload = Upload.objects.create(name="test.csv", source="page", user=make_user("dso"))
    revision = store.begin_revision(Revision.Kind.UPLOAD, upload=upload, user=upload.user)
    listed = ((pk, channel, [s] if isinstance(s, Span) else s) for pk, s in spans_by_point.items())
    store.add_blocks(revision, listed)
    return revision


def open_cycle(first_day=date(2025, 1, 1), **details):
    details = {"name": f"Cycle {first_day}", "calendar": Calendar.objects.first(), **details}
    return profiles.open_cycle(make_user("dso"), Cycle(first_day=first_day, **details))


def build(cycle):
    done(profiles.start_build(make_user("dso"), cycle))
    return cycle.builds.first()


def publish(built, in_force_from=date(2025, 1, 1), **details):
    profiles.approve_build(make_user("ero"), built)
    details = {"reason": "A test."} | details
    return profiles.publish(make_user("dso"), built, in_force_from, **details)


def synthetic_cycle(count=600, meters_a_group=6, groups=None, first_day=date(2025, 1, 1)):
    """A synthetic register and a cycle, with hourly readings for the first meters of each group."""
    customers = synthetic.register(count)
    ids = load_register(customers)
    cycle = open_cycle(first_day)
    metered = customers[customers["enters_profile"]].groupby("group", observed=True).head(meters_a_group)
    metered = metered if groups is None else metered[metered["group"].isin(groups)]
    store_readings(
        {
            ids[c.meter]: span(cycle.start, synthetic.load_kwh(c, cycle.start, cycle.end))
            for c in metered.itertuples()
        }
    )
    return cycle
