"""Meter files written from known readings, and what the reader makes of them."""

import io
import random
import tempfile
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from clp.metering.calc.spans import MISSING, Channel, instant_of
from clp.metering.reader import Options, Question, read_files

KOSOVO = ZoneInfo("Europe/Belgrade")
SPRING, AUTUMN, WINTER = date(2025, 3, 29), date(2025, 10, 25), date(2025, 1, 13)


@dataclass
class Result:
    meters: dict
    readings: object

    def rows(self, channel=Channel.ACTIVE_IMPORT):
        """(meter, UTC start, minutes, kWh) for each reading."""
        return [
            (name, instant_of(span.start_minute + i * span.minutes), span.minutes, int(value) / 1e6)
            for name, meter in self.meters.items()
            for span in meter.channels.get(channel, [])
            for i, value in enumerate(span.micro_kwh)
            if value != MISSING
        ]

    @property
    def brief(self):
        return [(f"{start:%H:%M}", minutes, kwh) for _, start, minutes, kwh in self.rows()]

    @property
    def kwh(self):
        return [row[3] for row in self.rows()]

    @property
    def notes(self):
        return "\n".join(map(str, self.readings.notes))

    @property
    def codes(self):
        return [finding.code for finding in self.readings.findings]


def read(*contents, name="m.csv", **options):
    """Each content is a path, bytes, text or a list of lines."""
    with tempfile.TemporaryDirectory() as folder:
        files = []
        for i, content in enumerate(contents):
            path = content if isinstance(content, Path) else Path(folder, str(i))
            if path is not content:
                content = "\n".join(content) + "\n" if isinstance(content, list) else content
                path.write_bytes(content.encode() if isinstance(content, str) else content)
            files.append((path, path.name if path is content else name if len(contents) == 1 else f"{i}.csv"))
        with read_files(files, Options(**options)) as readings:
            return Result({meter.meter: meter for meter in readings.meters()}, readings)


def asked(*contents, **options):
    with pytest.raises(Question) as question:
        read(*contents, **options)
    return question.value.option, question.value.choices


def truth(first_day, days=3, minutes=15, meter="m", seed=0):
    """Whole local days of random readings, in the form of `Result.rows`."""
    start, end = (
        datetime.combine(first_day + timedelta(n), time(), KOSOVO).astimezone(UTC) for n in (0, days)
    )
    step, chance = timedelta(minutes=minutes), random.Random(f"{meter}{seed}")
    return [
        (meter, start + i * step, minutes, chance.randint(1, 3000) / 1000)
        for i in range((end - start) // step)
    ]


def begins(row):
    return row[1].astimezone(KOSOVO)


def ends(row):
    return (row[1] + timedelta(minutes=row[2])).astimezone(KOSOVO)


def plain_lines(rows):
    return ["meter,time,kwh", *(f"{row[0]},{begins(row):%Y-%m-%d %H:%M},{row[3]}" for row in rows)]


def by_day(rows):
    days = {}
    for row in rows:
        days.setdefault((row[0], begins(row).date()), []).append(row[3])
    return days


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def at_times(header, cells, day="2025-01-13"):
    """A file in which each "hh:mm value" of `cells` is a row."""
    return [header, *(f"{day} {cell.replace(' ', ',')}" for cell in cells.split("; "))]


def quarters(header, values, minutes=15):
    start = datetime(2025, 1, 13, 10)
    return [header, *(f"{start + timedelta(minutes=minutes * i)},{value}" for i, value in enumerate(values))]
