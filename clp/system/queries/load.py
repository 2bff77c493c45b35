from datetime import date, datetime, timedelta

from clp.series.calc import Floats, hour_starts, overlay
from clp.system.calc.load import FLOWS, SystemLoad
from clp.system.models import LoadUpload
from portal.calendar.calc import KOSOVO_ZONE, local_midnight, parse_zone
from portal.tables.write import Sheet


def last_upload_id() -> int:
    return LoadUpload.objects.last_id()


def stored_span() -> tuple[datetime, datetime] | None:
    return LoadUpload.objects.counting().span()


def quarters_between(start: datetime, end: datetime, as_of: int | None = None) -> Floats:
    layers = LoadUpload.objects.counting(as_of).touching(start, end).only("start", "packed")
    shape = len(FLOWS), (end - start) // timedelta(minutes=15)
    return overlay(((layer.start, layer.values) for layer in layers), start, shape, 15)


def system_load(
    first_day: date, end_day: date, as_of: int | None = None, zone: str = KOSOVO_ZONE
) -> SystemLoad:
    """From the start of `first_day` to the start of `end_day`, as it stood after the upload `as_of`."""
    as_of = last_upload_id() if as_of is None else as_of
    quarters = quarters_between(local_midnight(first_day, zone), local_midnight(end_day, zone), as_of)
    return SystemLoad(hour_starts(first_day, end_day, zone), quarters, as_of)


def load_sheet(load: SystemLoad) -> Sheet:
    columns = [*(f"{flow}_mwh" for flow in FLOWS), "system_mwh"]
    mwh = [kwh / 1000 for kwh in (*map(load.hourly_kwh, FLOWS), load.kwh)]
    local = [stamp.isoformat() for stamp in load.start_utc.tz_convert(parse_zone(KOSOVO_ZONE))]
    rows = zip(load.start_utc.to_pydatetime(), local, *mwh, strict=True)
    return Sheet("system-load", ["start_utc", "start_local", *columns], rows, dict.fromkeys(columns, 6))
