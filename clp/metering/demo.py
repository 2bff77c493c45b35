"""The readings since the finished cycle, with the troubles of daily work in their last days."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

import pandas as pd
from django.core.files import File
from django.core.files.base import ContentFile

from clp import synthetic
from clp.metering.models import Upload
from clp.metering.operations import edits, uploads
from clp.register.models import Point
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.demonstration import Demo, demo_step

DAILY_FILES = 6
SPIKE_QUARTER = 40
SPIKE_KWH = 999_999


def import_files(
    demo: Demo, files: Iterable[File], source: str = Upload.Source.PAGE, *, by_hand: bool = False
) -> None:
    user = None if source == Upload.Source.FOLDER else demo.user(Role.DSO)
    started = [uploads.start(uploads.receive(user, [file], source, by_hand=by_hand)) for file in files]
    for upload in started:
        assert upload.job
        demo.wait(upload.job)


def _midnight(day: date) -> datetime:
    return local_midnight(day, KOSOVO_ZONE)


def _file(name: str, customers: pd.DataFrame, first_day: date, end_day: date) -> File:
    content = synthetic.readings_csv(customers, _midnight(first_day), _midnight(end_day), 15)
    return ContentFile(content, f"synthetic-{name}.csv")


def _faults(customers: pd.DataFrame, day: date) -> File:
    """A late correction of four meters: two impossible readings, a stuck meter and an outage."""
    start = _midnight(day)
    end = _midnight(day + timedelta(days=1))
    stamps = pd.date_range(start, end, freq="15min", inclusive="left")
    loads_kwh = [synthetic.load_kwh(each, start, end, 15).round(3) for each in customers.itertuples()]
    loads_kwh[0][SPIKE_QUARTER] = loads_kwh[1][SPIKE_QUARTER] = SPIKE_KWH
    loads_kwh[2][:] = loads_kwh[2][0]
    loads_kwh[3][:] = 0
    series = zip(customers["meter"], loads_kwh, strict=True)
    rows = [
        f"{meter},{stamp.isoformat()},{kwh}"
        for meter, values in series
        for stamp, kwh in zip(stamps, values, strict=True)
    ]
    return ContentFile("\n".join(["meter,start,kWh", *rows]).encode(), f"synthetic-correction-{day}.csv")


@demo_step(60, "recent readings")
def recent_readings(demo: Demo) -> None:
    metered = synthetic.register().query("interval_meter")
    by_hand = metered.iloc[-3:]
    remote = metered.iloc[:-3]
    # The year's first day came with the cycle's files.
    first = date(demo.year + 1, 1, 2)
    last_days = [demo.today - timedelta(days=ago) for ago in range(DAILY_FILES, 0, -1)]
    days = [day for day in last_days if day >= first]
    if days and first < days[0]:
        import_files(demo, [_file(f"interval-meters-{first.year}", remote, first, days[0])])
    if first < (month := demo.today.replace(day=1)):
        import_files(demo, [_file("read-by-hand", by_hand, first, month)], by_hand=True)
    # Two meters fall silent, and another misses the last day.
    daily = []
    for day in days:
        silent_count = 3 if day == days[-1] else 2
        daily.append(_file(f"amr-{day}", remote.iloc[:-silent_count], day, day + timedelta(days=1)))
    import_files(demo, daily, Upload.Source.FOLDER)
    if days:
        faulty = remote.iloc[[0, 4, 8, 12]]
        import_files(demo, [_faults(faulty, days[0])])
        # Both spikes are held. Staff have excluded the first, and the second still waits for them.
        spike = _midnight(days[0]) + timedelta(minutes=15 * SPIKE_QUARTER)
        reason = "Synthetic: a transmission error, confirmed against the meter's memory."
        edits.edit(
            demo.user(Role.DSO),
            Point.objects.get(code=faulty["meter"].iloc[0]),
            spike,
            spike + timedelta(minutes=15),
            reason,
        )
