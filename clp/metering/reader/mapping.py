"""Roles that a user gives to columns by hand. They go before all that the reader would conclude.

An entry is COLUMNS=WORDS, as in `1=meter`, `Koha=date`, `4=import kWh` or `3-26=import`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import shown, words
from portal.text import msg

UNITS = ("kWh", "Wh", "MWh", "kW", "W", "MW")
TIME_ROLES = ("date", "time", "start", "end", "year", "month", "day", "hour", "minute", "period")
CHANNEL_ROLES = ("import", "export", "reactive-import", "reactive-export")
VALUE_ROLES = (*CHANNEL_ROLES, "estimate")
ROLES = ("meter", *TIME_ROLES, *VALUE_ROLES, "status", "channel", "unit", "ignore")
REGISTER = "register"
# So many columns of one channel, beside a date, are the intervals of its day.
LEAST_SLOTS = 23
_POSITIONS = re.compile(r"#?\d+(-#?\d+)?(,#?\d+(-#?\d+)?)*", re.ASCII)


@dataclass(frozen=True)
class Role:
    """What one column is. `kind` is one of `ROLES`, or empty where only its unit was given."""

    kind: str = ""
    unit: str | None = None
    is_register: bool = False

    def with_words(self, text: str) -> "Role":
        """This role, changed by words such as `import kWh register`."""
        role = self
        for word in text.lower().split():
            unit = word.replace("var", "w")
            if word in ROLES:
                role = replace(role, kind=word)
            elif word == REGISTER:
                role = replace(role, is_register=True)
            elif unit in (known.lower() for known in UNITS):
                role = replace(role, unit=unit)
            else:
                raise not_one_of(word, (*ROLES, *UNITS, REGISTER), "map")
        return role


def not_one_of(value: str, choices: Iterable[str], option: str) -> InputError:
    cause = msg("“%(value)s” is not one of %(choices)s.", value=shown(value), choices=", ".join(choices))
    return InputError(cause, field=option)


def split_entry(entry: str, option: str) -> tuple[str, str]:
    """The subject and the meaning in `SUBJECT=MEANING`."""
    subject, sign, meaning = entry.rpartition("=")
    if not sign or not meaning.strip():
        raise InputError(msg("Write “%(value)s” as NAME=MEANING.", value=shown(entry)), field=option)
    return subject.strip(), meaning.strip()


def is_by_position(entry: str) -> bool:
    """Whether an entry of `map` names its columns by number, not by header."""
    subject, _role = split_entry(entry, "map")
    return bool(_POSITIONS.fullmatch(subject))


def columns_named(subject: str, headers: Sequence[str]) -> list[int]:
    """The columns, from 0, that a header's text or positions such as `#3`, `3,5` and `3-26` name."""
    if _POSITIONS.fullmatch(subject):
        columns: list[int] = []
        for stretch in subject.replace("#", "").split(","):
            first, _, last = stretch.partition("-")
            columns += range(int(first) - 1, min(int(last or first), limits.COLUMNS + 1))
        if columns and all(0 <= column < len(headers) for column in columns):
            return columns
    exact = [column for column, header in enumerate(headers) if header.casefold() == subject.casefold()]
    return exact or [column for column, header in enumerate(headers) if words(header) == words(subject) != ""]


def roles_of(entries: Iterable[str], headers: Sequence[str]) -> dict[int, Role]:
    """Each column's role. A later entry changes an earlier one, and one for no column is passed over."""
    roles: dict[int, Role] = {}
    for entry in entries:
        subject, meaning = split_entry(entry, "map")
        for column in columns_named(subject, headers):
            roles[column] = roles.get(column, Role()).with_words(meaning)
    return roles


def subject_of(column: int, headers: Sequence[str]) -> str:
    """How an answer names a column: by its header if that is enough, since other files may differ."""
    header = headers[column]
    is_plain = header.isprintable() and 0 < len(header) <= 60 and not header.startswith("-")
    return header if is_plain and columns_named(header, headers) == [column] else f"#{column + 1}"
