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
WINTER = "0"
SUMMER = "1"
UNIVERSAL = "2"
NOT_A_LINE = msg("It is not a line of a load profile.")
FIXED_FIELDS = 4


@dataclass(frozen=True)
class ProfileHeader:
    first_end: datetime
    is_valid: bool
    minutes: int
    channels: tuple[str, ...]


@dataclass
class ReadoutPeriod:
    line: int
    meter: str
    end: datetime
    header: ProfileHeader
    values: list[str]


def _clock(season: str, year: int, zone: str) -> tzinfo | None:
    """The offset that a season's figure stands for. Without one, the stamp is on the file's clock."""
    if season == UNIVERSAL:
        return UTC
    if season not in (WINTER, SUMMER):
        return None
    offsets = [
        datetime(year, month, 15, tzinfo=parse_zone(zone)).utcoffset() or timedelta() for month in (1, 7)
    ]
    return timezone(max(offsets) if season == SUMMER else min(offsets))


def _header(fields: list[str], zone: str) -> ProfileHeader:
    """A profile's header from its fields. Raises ValueError if they are not those of one."""
    stamp, status, minutes, count = fields[:FIXED_FIELDS]
    season = stamp[: len(stamp) % 2]
    digits = stamp[len(stamp) % 2 :]
    end = datetime.strptime(digits.ljust(12, "0"), "%y%m%d%H%M%S")
    if int(minutes) < 1 or int(count) < 1 or season not in ("", WINTER, SUMMER, UNIVERSAL):
        raise ValueError
    # An event, such as a power failure, closes a period early. Its values belong to the running period.
    since_midnight = end - end.replace(hour=0, minute=0, second=0)
    end += -since_midnight % timedelta(minutes=min(int(minutes), 1440))
    described = fields[FIXED_FIELDS : FIXED_FIELDS + 2 * int(count)]
    codes = [re.sub(r"^((\d-\d:)?\d+\.\d+)$", r"\1.0", code) for code in described[::2]]
    channels = tuple(f"{code} {unit}".strip() for code, unit in zip(codes, described[1::2], strict=True))
    is_valid = not int(status or "0", 16) & FAULT_BITS
    return ProfileHeader(end.replace(tzinfo=_clock(season, end.year, zone)), is_valid, int(minutes), channels)


def _lines(member: Member) -> Iterator[tuple[int, str]]:
    """The numbered lines, without the protocol's control characters and the check character of a block."""
    pieces = Decoder(member.stream, member.name).pieces(limits.MB)
    lines = (line for piece in pieces for line in piece.splitlines())
    for number, line in enumerate(lines, 1):
        yield number, re.sub(r"[\x03\x04].?|[\x00-\x1f]", "", line.decode()).strip()


def _periods(member: Member, zone: str) -> Iterator[ReadoutPeriod]:
    identities: dict[str, str] = {}
    meter = ""
    header = None
    periods_passed = 0
    # The fields of a header that runs over several lines.
    header_fields: list[str] | None = None
    for number, line in _lines(member):
        fields = _FIELD.findall(line)
        if _PROFILE.match(line):
            header_fields = []
            header = None
            periods_passed = 0
        elif line and not line.startswith("("):
            if header and line.endswith(")") and not re.match(r"[\w:*.-]*[.][\w*&]+\(", line):
                raise InputError(at_row(member.name, number, NOT_A_LINE))
            header_fields = header = None
            if identity := _IDENTITY.match(line):
                code, name = identity.groups()
                # A code that comes again opens the readout of another meter.
                if code in identities:
                    identities = {}
                identities[code] = name.strip()
                meter = identities[min(identities)]
        if header_fields is not None:
            header_fields += fields
            try:
                if len(header_fields) < FIXED_FIELDS:
                    continue
                channel_count = int(header_fields[FIXED_FIELDS - 1])
                size = FIXED_FIELDS + 2 * channel_count
                if len(header_fields) < size:
                    continue
                header = _header(header_fields, zone)
                fields = header_fields[size:]
                header_fields = None
            except (ValueError, OverflowError) as error:
                raise InputError(at_row(member.name, number, NOT_A_LINE)) from error
        if header and (fields or line.startswith("(")):
            width = len(header.channels)
            if not fields or len(fields) % width:
                # The line goes on as each channel's value, and is refused as no number.
                fields = [line] * width
            for first in range(0, len(fields), width):
                end = header.first_end + timedelta(minutes=header.minutes * periods_passed)
                values = [field.partition("*")[0].strip() for field in fields[first : first + width]]
                yield ReadoutPeriod(number, meter, end, header, values)
                periods_passed += 1


def _is_register(channel: str) -> bool:
    return bool(re.search(r"\d\.8\.\d", channel))


def _quantity(channel: str) -> str:
    return channel.rpartition(":")[2].partition(".")[0]


def _is_energy_or_power(channel: str) -> bool:
    has_unit = re.search(r"(?i)\s[km]?(w|var)h?$", channel)
    return bool(has_unit or re.fullmatch(r"(\d-\d:)?[1-4]\.\d+\.\d", channel))


def _value_of_period(channel: str, values: list[str]) -> str:
    """The pieces of a broken period add up. The same line read out twice does not."""
    if len(set(values)) > 1 and not _is_register(channel) and all(map(_NUMBER.fullmatch, values)):
        return f"{sum(map(Decimal, values)):f}"
    return values[-1]


def _entries(member: Member, zone: str) -> Iterator[Entry]:
    periods = groupby(
        _periods(member, zone), lambda period: (period.meter, period.end, period.header.channels)
    )
    for (meter, _end, channels), grouped in periods:
        pieces = list(grouped)
        last = pieces[-1]
        status = "measured" if all(piece.header.is_valid for piece in pieces) else "invalid"
        # A register adds nothing to the values by period of its own quantity.
        by_period = {_quantity(channel) for channel in channels if re.search(r"\d\.(5|9|29)\.0", channel)}
        for place, channel in enumerate(channels):
            if not _is_energy_or_power(channel) or (
                _is_register(channel) and _quantity(channel) in by_period
            ):
                continue
            value = exact(_value_of_period(channel, [piece.values[place] for piece in pieces]))
            yield Entry(
                last.line, meter, last.end.isoformat(), str(last.header.minutes), channel, value, status
            )


def readout_grid(member: Member, zone: str) -> Grid:
    """A readout as a plain table. `zone` is the clock whose winter and summer time the stamps name."""
    return table_of(member.name, lambda: _entries(member, zone))
