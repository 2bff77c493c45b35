"""Open-Meteo's CSV export: the place, then under empty lines a table for each step of time."""

import re

from django.core.files import File
from django.core.files.base import ContentFile

PLACE_HEADER = re.compile(rb"(\xef\xbb\xbf)?latitude,longitude,")
BETWEEN_TABLES = re.compile(rb"(?:\r?\n){2,}(?=time,)")
MINUTE_OF_ROW = re.compile(rb"^[-\d]{10}T\d\d:(\d\d),", re.MULTILINE)


def _is_hourly(table: bytes) -> bool:
    """The current weather has one row, a day has no time, and quarter hours differ in their minutes."""
    minutes = MINUTE_OF_ROW.findall(table[:4000])
    return len(minutes) > 1 and len(set(minutes)) == 1


def hourly_table_only(file: File) -> File:
    """An export without its current, daily and other tables. Any other file is returned as it is."""
    file.seek(0)
    if not PLACE_HEADER.match(file.read(30)):
        return file
    file.seek(0)
    place, *tables = BETWEEN_TABLES.split(file.read())
    hourly = next(filter(_is_hourly, tables), None)
    if len(tables) < 2 or hourly is None:
        return file
    return ContentFile(place + b"\n\n" + hourly, file.name)
