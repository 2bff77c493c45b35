from copy import copy

from django.core.files import File
from django.db import transaction
from django.utils import timezone

from clp.series.models import packed
from clp.series.operations import add_withdrawal, take_turn
from clp.weather import events
from clp.weather.calc.districts import district_key
from clp.weather.files import DistrictWeather, read_weather
from clp.weather.models import District, WeatherUpload
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calendar.calc import KOSOVO_ZONE
from portal.errors import InputError
from portal.text import msg


def upload_weather(
    user: User, file: File, district: str = "", zone: str = KOSOVO_ZONE, is_forecast: bool = False
) -> list[WeatherUpload]:
    """Lay a file over what is stored: one upload for each district in it. A new district is added."""
    return store(user, file, read_weather(file, timezone.now(), zone, district, is_forecast), is_forecast)


@transaction.atomic
def store(
    user: User | None, file: File, parts: list[DistrictWeather], is_forecast: bool
) -> list[WeatherUpload]:
    take_turn(WeatherUpload)
    kept, uploads = WeatherUpload.keep(file, user=user, is_forecast=is_forecast), []
    for part in parts:
        district, _ = District.objects.get_or_create(
            key=district_key(part.district), defaults={"name": part.district}
        )
        if part.place and district.latitude is None:
            district.latitude, district.longitude = part.place
            district.save()
        upload = copy(kept)
        upload.district, upload.start, upload.end, upload.notes = district, part.start, part.end, part.notes
        upload.packed, upload.from_open_meteo = packed(values=part.values), part.from_open_meteo
        upload.save()
        record(user, events.UPLOADED, url=upload.get_absolute_url(), file=upload.name, district=district.name)
        uploads.append(upload)
    return uploads


@transaction.atomic
def withdraw_weather(user: User, upload: WeatherUpload, reason: str) -> WeatherUpload:
    add_withdrawal(user, upload, reason, district=upload.district)
    record(user, events.WITHDRAWN, url=upload.get_absolute_url(), file=upload.name, reason=reason)
    return upload


@transaction.atomic
def save_district(user: User, district: District) -> District:
    take_turn(WeatherUpload)
    district.key = district_key(district.name)
    if District.objects.filter(key=district.key).exclude(pk=district.pk).exists():
        raise InputError(msg("There is already a district with this name."), field="name")
    if (district.latitude is None) != (district.longitude is None):
        raise InputError(msg("Give both latitude and longitude, or neither."), field="longitude")
    district.save()
    place = {"latitude": district.latitude, "longitude": district.longitude}
    record(user, events.DISTRICT_SAVED, url=district.get_absolute_url(), name=district.name, **place)
    return district
