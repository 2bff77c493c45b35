"""Hourly meter files by Kosovo's days, counted from a Monday in winter."""

from datetime import date, timedelta

import numpy as np
from django.core.files.base import ContentFile

from clp.metering.models import Upload
from clp.metering.operations import uploads
from clp.metering.queries import hourly_kwh
from clp.metering.queries.board import open_findings
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from tests.clp.support import load_register
from tests.support import make_user, run_jobs

FIRST_DAY = date(2025, 1, 6)
# 10 kWh, with a small morning peak and a larger one in the evening.
HOME = np.array([2, 1, 1, 1, 1, 2, 4, 7, 6, 4, 3, 3, 4, 3, 3, 4, 5, 7, 9, 10, 8, 6, 4, 2]) / 10


def homes(*codes, annual_kwh=3650):
    """Register households whose mean day is 10 kWh. Returns their ids by code."""
    return load_register([{"meter": code, "tariff_group": 5, "annual_kwh": annual_kwh} for code in codes])


def midnight(day):
    return local_midnight(FIRST_DAY + timedelta(days=day), KOSOVO_ZONE)


def hour(day, number):
    return midnight(day) + timedelta(hours=number)


def with_hours(changes):
    """A usual day with some of its hours changed."""
    return np.array([changes.get(number, kwh) for number, kwh in enumerate(HOME)])


def file_of(day, meters):
    rows = [
        f"{meter},{hour(day, number).isoformat()},{kwh:.6f}"
        for meter, values in meters.items()
        for number, kwh in enumerate(np.ravel(values))
        if not np.isnan(kwh)
    ]
    return "\n".join(["meter,start,kWh", *rows, ""])


def send(day, secondary=False, **meters):
    """Upload each meter's hourly kWh from the day's midnight."""
    file = ContentFile(file_of(day, meters).encode(), "readings.csv")
    upload = uploads.start(uploads.receive(make_user("dso"), [file], "page", secondary=secondary))
    run_jobs()
    upload = Upload.objects.get(pk=upload.pk)
    assert upload.job.status == "done" or upload.is_doubted, (upload.job.error, upload.job.problems)
    return upload


def in_use(point_id, day, days=1, as_of=None):
    """The hours that calculations get, before short gaps are filled."""
    [kwh] = hourly_kwh([point_id], midnight(day), midnight(day + days), as_of, fill=False)
    return kwh


def day_kwh(point_id, day, as_of=None):
    """None if any hour is missing."""
    kwh = in_use(point_id, day, as_of=as_of).sum()
    return None if np.isnan(kwh) else round(kwh, 6)


def spells():
    """Each open finding's meter, code, and start and end in hours from the first midnight."""
    return sorted(
        (
            finding.point.code,
            finding.code,
            (finding.start - midnight(0)) / timedelta(hours=1),
            (finding.end - midnight(0)) / timedelta(hours=1),
        )
        for finding in open_findings()
    )
