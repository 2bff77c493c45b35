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
    """Each district, with the first and the last hour of its measured weather."""
    spans = layers().order_by().values_list("district").annotate(Min("start"), Max("end"))
    span_by_district = {pk: (start, end) for pk, start, end in spans}
    rows = []
    for district in District.objects.all():
        if district.pk not in span_by_district:
            rows.append(DistrictRow(district, None, None, is_current=False))
            continue
        start, end = span_by_district[district.pk]
        last_hour = end - HOUR
        rows.append(DistrictRow(district, start, last_hour, is_current=last_hour >= now - GRACE))
    return rows


def district_series(district: District, start_utc: pd.DatetimeIndex) -> tuple[pd.DataFrame, Normal]:
    """A district's measured, normal and forecast °C in some hours, and its normal weather."""
    start = start_utc[0]
    end = start_utc[-1] + HOUR
    key = str(district.pk)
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
