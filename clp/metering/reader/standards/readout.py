"""The load profile P.01 in a meter's readout by IEC 62056-21.

    0.0.0(35510003)
    P.01(0250113001500)(00)(15)(2)(1.5.0)(kW)(2.5.0)(kW)
    (7.696)(0.000)

A header gives the end of its first period, a status word, the period in minutes, and each channel's OBIS code
and unit. Each line after it is the next period.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from itertools import groupby

from clp.metering.reader.standards.table import Entry, exact, table_of
from clp.metering.reader.statuses import FAULT_BITS
from portal.calendar.calc import parse_zone
from portal.errors import InputError
from portal.tables import limits
from portal.tables.decoding import Decoder
from portal.tables.grid import Grid, at_row
from portal.tables.opening import Member
from portal.text import msg

_PROFILE = re.compile(r"(\d-\d:)?P\.0?1(\.0)?(\*255)?\(\d")
_IDENTITY = re.compile(r"(?:\d-\d:)?(0\.0\.0|C\.1\.0|96\.1\.0|0\.0|C\.1)(?:\*255)?\(([^()]+)\)")
_FIELD = re.compile(r"\(([^()]*)\)")
_NUMBER = re.compile(r"\d+(\.\d+)?", re.ASCII)
# The figure before a stamp's year.
WINTER, SUMMER, UNIVERSAL = "012"
FIXED_FIELDS = 4


@dataclass(frozen=True)
class Header:
    first_end: datetime
    is_valid: bool
    minutes: int
    channels: tuple[str, ...]


@dataclass
class ReadoutPeriod:
    line: int
    meter: str
    end: datetime
    header: Header
    values: list[str]


def _clock(season: str, year: int, zone: str) -> tzinfo | None:
    """The offset that a season's figure stands for. Without one, the stamp is on the file's clock."""
    if season not in (WINTER, SUMMER):
        return UTC if season == UNIVERSAL else None
    offsets = [
        datetime(year, month, 15, tzinfo=parse_zone(zone)).utcoffset() or timedelta() for month in (1, 7)
    ]
    return timezone(max(offsets) if season == SUMMER else min(offsets))


def _header(fields: list[str], zone: str) -> Header:
    """Raises ValueError if the fields are not those of a header."""
    stamp, status, minutes, count = fields[:FIXED_FIELDS]
    season = stamp[: len(stamp) % 2]
    digits = stamp[len(stamp) % 2 :]
    end = datetime.strptime(digits.ljust(12, "0"), "%y%m%d%H%M%S")
    if int(minutes) < 1 or int(count) < 1 or season not in ("", WINTER, SUMMER, UNIVERSAL):
        raise ValueError
    # An event, such as a power failure, closes a period early. Its values belong to the running period.
    end += -(end - end.replace(hour=0, minute=0, second=0)) % timedelta(minutes=min(int(minutes), 1440))
    described = fields[FIXED_FIELDS : FIXED_FIELDS + 2 * int(count)]
    codes = [re.sub(r"^((\d-\d:)?\d+\.\d+)$", r"\1.0", code) for code in described[::2]]
    channels = tuple(f"{code} {unit}".strip() for code, unit in zip(codes, described[1::2], strict=True))
    is_valid = not int(status or "0", 16) & FAULT_BITS
    return Header(end.replace(tzinfo=_clock(season, end.year, zone)), is_valid, int(minutes), channels)


def _lines(member: Member) -> Iterator[tuple[int, str]]:
    """Without the control characters of the protocol, and the check character that follows a block."""
    pieces = Decoder(member.stream, member.name).pieces(limits.MB)
    lines = (line for piece in pieces for line in piece.splitlines())
    for number, line in enumerate(lines, 1):
        yield number, re.sub(r"[\x03\x04].?|[\x00-\x1f]", "", line.decode()).strip()


def _periods(member: Member, zone: str) -> Iterator[ReadoutPeriod]:
    identities: dict[str, str] = {}
    meter = ""
    header = None
    passed = 0
    # The fields of a header that runs over several lines.
    opened: list[str] | None = None
    for number, line in _lines(member):
        fields = _FIELD.findall(line)
        if _PROFILE.match(line):
            opened = []
            header = None
            passed = 0
        elif line and not line.startswith("("):
            if header and line.endswith(")") and not re.match(r"[\w:*.-]*[.][\w*&]+\(", line):
                raise InputError(at_row(member.name, number, msg("It is not a line of a load profile.")))
            opened = header = None
            if identity := _IDENTITY.match(line):
                # A code that comes again opens the readout of another meter.
                identities = {} if identity[1] in identities else identities
                identities[identity[1]] = identity[2].strip()
                meter = identities[min(identities)]
        if opened is not None:
            opened += fields
            try:
                size = FIXED_FIELDS + 2 * int(opened[3]) if len(opened) >= FIXED_FIELDS else len(opened) + 1
                if len(opened) < size:
                    continue
                header = _header(opened, zone)
                fields = opened[size:]
                opened = None
            except (ValueError, OverflowError) as error:
                raise InputError(
                    at_row(member.name, number, msg("It is not a line of a load profile."))
                ) from error
        if header and (fields or line.startswith("(")):
            width = len(header.channels)
            if not fields or len(fields) % width:
                fields = [line] * width
            for first in range(0, len(fields), width):
                end = header.first_end + timedelta(minutes=header.minutes * passed)
                values = [field.partition("*")[0].strip() for field in fields[first : first + width]]
                yield ReadoutPeriod(number, meter, end, header, values)
                passed += 1


def _is_register(channel: str) -> bool:
    return bool(re.search(r"\d\.8\.\d", channel))


def _quantity(channel: str) -> str:
    return channel.rpartition(":")[2].partition(".")[0]


def _entries(member: Member, zone: str) -> Iterator[Entry]:
    for _key, own in groupby(
        _periods(member, zone), lambda period: (period.meter, period.end, period.header.channels)
    ):
        pieces = list(own)
        last = pieces[-1]
        header = pieces[-1].header
        is_valid = all(piece.header.is_valid for piece in pieces)
        by_period = {
            _quantity(channel) for channel in header.channels if re.search(r"\d\.(5|9|29)\.0", channel)
        }
        for place, channel in enumerate(header.channels):
            values = [piece.values[place] for piece in pieces]
            if _is_register(channel) and _quantity(channel) in by_period:
                continue
            # The pieces of a broken period add up. The same line read out twice does not.
            is_split = (
                len(set(values)) > 1 and not _is_register(channel) and all(map(_NUMBER.fullmatch, values))
            )
            value = f"{sum(map(Decimal, values)):f}" if is_split else values[-1]
            is_energy = re.search(r"(?i)\s[km]?(w|var)h?$", channel) or re.fullmatch(
                r"(\d-\d:)?[1-4]\.\d+\.\d", channel
            )
            if is_energy:
                status = "measured" if is_valid else "invalid"
                yield Entry(
                    last.line,
                    last.meter,
                    last.end.isoformat(),
                    str(header.minutes),
                    channel,
                    exact(value),
                    status,
                )


def readout_grid(member: Member, zone: str) -> Grid:
    """`zone` is the clock whose winter and summer time the stamps name."""
    return table_of(member.name, lambda: _entries(member, zone))
