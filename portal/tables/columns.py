"""What a table is expected to hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any


class Kind(StrEnum):
    """What a column holds, with the type that the frame gives it. The plain strings do as well."""

    TEXT = "text"  # str
    IDENTIFIER = "identifier"  # str; refuses what a spreadsheet rounded or made a date of
    NUMBER = "number"  # float64
    DECIMAL = "decimal"  # exact Decimal objects, and None: for money
    INTEGER = "integer"  # Int64
    YES_NO = "yes_no"  # boolean
    DATE = "date"  # datetime64[s]; `Table.records()` gives dates
    INSTANT = "instant"  # datetime64[s, UTC]


@dataclass(frozen=True)
class Column:
    """A column that a table is expected to have.

    A heading matches `name` or an alias in any case, spacing and accents, with or without "(unit)".

    required    It must be there, and be filled in every row unless it may be `blank`.
    choices     Match in any case, and come out as spelt here. A mapping leads from spellings to values.
    missing     Further cells that mean no value, such as "-9999".
    zone        The clock of instants that carry no offset.
    per         The column within whose values the order of rows tells the two autumn hours apart.
    monthly     It may come as twelve columns, which are added up.
    keeps_time  A date keeps its time of day.
    units       Those that the caller looks for in `Table.headers`, and that a user may choose by hand.
    """

    name: str
    kind: Kind | str = Kind.TEXT
    _: KW_ONLY
    required: bool = True
    blank: bool = False
    aliases: Sequence[str] = ()
    example: Any = None
    min: float | Decimal | date | None = None
    max: float | Decimal | date | None = None
    choices: Collection[Any] | Mapping[str, Any] = ()
    max_length: int | None = None
    unique: bool = False
    missing: Sequence[str] = ()
    zone: str = "Europe/Belgrade"
    per: str | None = None
    monthly: bool = False
    keeps_time: bool = False
    units: Sequence[str] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", Kind(self.kind))
