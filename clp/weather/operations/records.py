"""A program's weather file, withdrawals and districts. A person's file goes through `portal.uploads`."""

from django.core.files import File
from django.db import transaction

from clp.series.operations import take_turn
from clp.weather import events
from clp.weather.calc.districts import district_key
from clp.weather.files import DistrictWeather
from clp.weather.models import District, WeatherUpload
from clp.weather.upload_kinds import WEATHER_FILE, add_layers
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calendar.calc import KOSOVO_ZONE
from portal.errors import InputError
from portal.text import msg
from portal.uploads.operations import import_at_once


def upload_weather(
    user: User, file: File, district: str = "", zone: str = KOSOVO_ZONE, is_forecast: bool = False
) -> list[WeatherUpload]:
    """Store a weather file, as one upload for each district in it. A new district is added."""
    options = {"district": district, "zone": zone, "is_forecast": is_forecast}
    return WEATHER_FILE.layers_of(import_at_once(user, WEATHER_FILE, file, options))


@transaction.atomic
def store(
    user: User | None, file: File, parts: list[DistrictWeather], is_forecast: bool
) -> list[WeatherUpload]:
    """Store a download, which has been read already."""
    take_turn(WeatherUpload)
    return add_layers(WeatherUpload.keep(file, user=user, is_forecast=is_forecast), parts)


@transaction.atomic
def withdraw_weather(user: User, upload: WeatherUpload, reason: str) -> WeatherUpload:
    """Stop using an upload, so that the values it replaced count again."""
    WEATHER_FILE.withdraw_part(user, upload, reason)
    return upload


@transaction.atomic
def save_district(user: User, district: District) -> District:
    """Add or change a district. No two may have the same name, however it is spelled."""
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
