"""The system load as it stands, or as it stood after any upload."""

from datetime import date, datetime, timedelta

from clp.series.calc import Floats, hour_starts, overlay
from clp.system.calc.load import FLOWS, SystemLoad
from clp.system.models import LoadUpload
from portal.calendar.calc import KOSOVO_ZONE, local_midnight, parse_zone
from portal.tables.write import Sheet


def last_upload_id() -> int:
    """What a result records, to read the same load again. 0 before the first upload."""
    return LoadUpload.objects.last_id()


def stored_span() -> tuple[datetime, datetime] | None:
    """The first and the last moment that any standing upload covers."""
    return LoadUpload.objects.counting().span()


def quarters_between(start: datetime, end: datetime, as_of: int | None = None) -> Floats:
    """kWh as [flow, quarter-hour], each from the latest upload that has it, and otherwise NaN."""
    layers = LoadUpload.objects.counting(as_of).touching(start, end).only("start", "packed")
    quarter_count = (end - start) // timedelta(minutes=15)
    return overlay(((layer.start, layer.values) for layer in layers), start, (len(FLOWS), quarter_count), 15)


def system_load(
    first_day: date, end_day: date, as_of: int | None = None, zone: str = KOSOVO_ZONE
) -> SystemLoad:
    """The load from the start of `first_day` to that of `end_day`, as it stood after the upload `as_of`."""
    as_of = last_upload_id() if as_of is None else as_of
    quarters = quarters_between(local_midnight(first_day, zone), local_midnight(end_day, zone), as_of)
    return SystemLoad(hour_starts(first_day, end_day, zone), quarters, as_of)


def load_sheet(load: SystemLoad) -> Sheet:
    """A row for each hour, with its three flows and the system load in MWh."""
    columns = [*(f"{flow}_mwh" for flow in FLOWS), "system_mwh"]
    mwh = [kwh / 1000 for kwh in (*map(load.hourly_kwh, FLOWS), load.kwh)]
    local = [stamp.isoformat() for stamp in load.start_utc.tz_convert(parse_zone(KOSOVO_ZONE))]
    rows = zip(load.start_utc.to_pydatetime(), local, *mwh, strict=True)
    return Sheet("system-load", ["start_utc", "start_local", *columns], rows, dict.fromkeys(columns, 6))
