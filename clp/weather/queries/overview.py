"""What the weather page shows."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import pandas as pd
from django.db.models import Max, Min

from clp.weather.calc import Normal, normal_of
from clp.weather.models import District
from clp.weather.queries.records import HOUR, NORMAL_YEARS, conditions, layers, temperatures
from portal.calendar.calc import KOSOVO_ZONE
from portal.jobs.models import Job

DOWNLOAD_JOB = "weather.download"
# The archive is five days behind, so a week without weather is not yet late.
GRACE = timedelta(days=7)


@dataclass(frozen=True)
class DistrictRow:
    district: District
    first: datetime | None
    last: datetime | None
    is_current: bool


def district_rows(now: datetime) -> list[DistrictRow]:
    found = layers().order_by().values_list("district").annotate(Min("start"), Max("end"))
    spans = {pk: (first, end - HOUR) for pk, first, end in found}
    return [
        DistrictRow(district, first, last, last is not None and last >= now - GRACE)
        for district in District.objects.all()
        for first, last in [spans.get(district.pk, (None, None))]
    ]


def district_series(district: District, start_utc: pd.DatetimeIndex) -> tuple[pd.DataFrame, Normal]:
    """Measured, normal and forecast °C."""
    start, end, key = start_utc[0], start_utc[-1] + HOUR, str(district.pk)
    first, last = layers().filter(district=district).span() or (start, end)
    stored = temperatures(max(first, last - timedelta(days=365.25 * NORMAL_YEARS)), last, districts=[key])
    normal = normal_of(stored.reindex(columns=[key])[key], KOSOVO_ZONE)
    series = {
        "measured": conditions(district, start, end)[0],
        "normal": normal.temperature_at(start_utc),
        "forecast": conditions(district, start, end, forecast=True)[0],
    }
    return pd.DataFrame(series, start_utc), normal


def failed_downloads(now: datetime) -> list[Job]:
    """Each district's latest download of the last two days, if it did not succeed."""
    recent = Job.objects.filter(kind=DOWNLOAD_JOB, created_at__gte=now - timedelta(days=2)).order_by("pk")
    latest = {job.params["district"]: job for job in recent}
    return [job for job in latest.values() if job.status in (Job.Status.REFUSED, Job.Status.FAILED)]
