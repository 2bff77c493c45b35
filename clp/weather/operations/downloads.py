"""Downloads from Open-Meteo. They only fill gaps, so they never cover what staff have uploaded."""

from datetime import UTC, date, datetime, time, timedelta

import numpy as np
from django.core.files.base import ContentFile

from clp.series.operations import take_turn
from clp.weather import open_meteo
from clp.weather.files import DistrictWeather
from clp.weather.models import District, WeatherUpload
from clp.weather.operations.records import store
from clp.weather.queries.overview import DOWNLOAD_JOB
from clp.weather.queries.records import HOUR, conditions
from portal.accounts.models import User
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

CATCH_UP_DAYS = 366


def start_download(
    user: User | None, district: District, first_day: date, last_day: date, today: date
) -> Job:
    """Queue the download of a district's past weather."""
    if not open_meteo.address():
        raise InputError(msg("The download is off until the server's operator sets its address."))
    if district.latitude is None:
        raise InputError(msg("Give %(district)s its latitude and longitude first.", district=district.name))
    if not first_day <= last_day < today:
        raise InputError(
            msg("Choose a period that ends after it starts, and before today."), field="last_day"
        )
    title = msg("Download the weather of %(district)s", district=district.name)
    return enqueue(DOWNLOAD_JOB, title, user, district=district.pk, first_day=first_day, last_day=last_day)


def download_missing(today: date) -> list[Job]:
    """For each district with coordinates, ask from the first gap of the last year up to yesterday."""
    if not open_meteo.address():
        return []
    end = datetime.combine(today, time(), UTC)
    start = end - timedelta(days=CATCH_UP_DAYS)
    jobs = []
    for district in District.objects.exclude(latitude=None):
        lacks_temperature = np.isnan(conditions(district, start, end)[0])
        if lacks_temperature.any():
            first_day = (start + int(lacks_temperature.argmax()) * HOUR).date()
            jobs.append(start_download(None, district, first_day, today - timedelta(days=1), today))
    return jobs


def download(user: User | None, district: District, first_day: date, last_day: date) -> str:
    """Fill the gaps of a district's weather from the archive. Returns the address of the result."""
    if district.latitude is None or district.longitude is None:
        raise InputError(msg("Give %(district)s its latitude and longitude first.", district=district.name))
    content, table = open_meteo.fetch(district.latitude, district.longitude, first_day, last_day)
    start = table.index[0].to_pydatetime()
    take_turn(WeatherUpload)
    stored = conditions(district, start, start + len(table) * HOUR)
    values = np.where(np.isnan(stored), table.to_numpy().T, np.nan)
    filled_hours = np.flatnonzero(np.isfinite(values).any(0))
    if not len(filled_hours):
        return district.get_absolute_url()
    first_hour = int(filled_hours[0])
    end_hour = int(filled_hours[-1]) + 1
    part = DistrictWeather(
        district.name, start + first_hour * HOUR, values[:, first_hour:end_hour], [], from_open_meteo=True
    )
    file = ContentFile(content, f"open-meteo-{first_day}-{last_day}.json")
    return store(user, file, [part], is_forecast=False)[0].get_absolute_url()
