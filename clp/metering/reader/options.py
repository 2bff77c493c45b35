"""What a user may tell the reader, and how it asks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from portal.calendar.calc import parse_zone
from portal.errors import InputError
from portal.text import Text, msg

UNITS = ("kWh", "Wh", "MWh", "kW", "W", "MW")
# Beside a column's name, `meter_column` may say that no column names meters, or that the headers do.
NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS = "none", "headers", "headers-with-channels"
CHOICES = {
    "stamps": ("start", "end"),
    "unit": UNITS,
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
}


@dataclass(frozen=True)
class Options:
    """None means not given, and so does an empty text. `cumulative=False` rules out registers."""

    zone: str = "Europe/Belgrade"
    file_zone: str | None = None
    stamps: str | None = None
    unit: str | None = None
    column: str | None = None
    cumulative: bool | None = None
    date_order: str | None = None
    meter: str | None = None
    skip_bad_rows: bool = False
    meter_column: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name in ("file_zone", "column", "meter", "meter_column", *CHOICES):
            value = (getattr(self, name) or "").strip() or None
            if value and name in CHOICES:
                spelt = {choice.lower(): choice for choice in CHOICES[name]}
                if value.lower() not in spelt:
                    choices = ", ".join(CHOICES[name])
                    raise InputError(
                        msg("“%(value)s” is not one of %(choices)s.", value=value, choices=choices),
                        field=name,
                    )
                value = spelt[value.lower()]
            object.__setattr__(self, name, value)
        for name, zone in (("zone", self.zone), ("file_zone", self.file_zone or "UTC")):
            try:
                parse_zone(zone)
            except InputError as error:
                raise InputError(error.message, field=name) from error


class Question(InputError):
    """The file can be read in several ways. Setting `option` to one of `choices` settles it."""

    def __init__(self, file: str, question: Text, option: str, choices: Iterable[Any] = ()) -> None:
        super().__init__(in_file(file, question), field=option)
        self.option = option
        self.choices = list(choices or CHOICES[option])


class BadRows(InputError):
    """`problems` lists the first of the `count` unreadable rows. `skip_bad_rows` would take the rest."""

    def __init__(self, count: int, problems: Iterable[Text]) -> None:
        super().__init__(
            msg("Nothing was taken, because some rows cannot be read: %(count)s.", count=count),
            problems=problems,
        )
        self.count = count


class NoReadings(InputError):
    """A sheet or file is not a table of interval readings."""


def in_file(file: str, text: Text) -> Text:
    return msg("%(file)s: %(text)s", file=file, text=text)
