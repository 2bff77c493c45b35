"""What is remembered of each sheet or text file once its cells are spooled."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader.labels import Label
from clp.metering.reader.options import Options, Question
from clp.metering.reader.report import Report
from clp.metering.reader.slots import Slots
from clp.metering.reader.timecolumns import TimeColumns
from portal.tables import limits
from portal.text import Text

# A flag in a spooled stamp code.
ESTIMATED = 1 << 30


class Source(NamedTuple):
    """A kind of value in a part: a column's header, with what the row's own cells add to it.

    `serial` tells apart the meters that a metering point has had.
    """

    name: str
    label: Label
    slots: Slots | None
    serial: str = ""


class UsedValues(NamedTuple):
    """Values of a part that were read, as the preview names them."""

    channel: int
    name: str
    unit: str
    is_register: bool


@dataclass(eq=False)
class Part:
    """`file` counts the upload's files. `series` leads from a source and a meter to the spool's number.

    The meter is empty where the rows name none. A `partial` part was read in its first rows only.
    `options` are those for this table. An answer in `fallbacks` was given for a whole mixed upload, and
    is used only where the table leaves it open. A `name_is_weak` if other points may have it too.
    """

    number: int
    file: int
    name: str
    sheet: str
    signature: str
    time: TimeColumns
    report: Report
    zone: str
    series: dict[Source, dict[str, int]] = field(default_factory=dict)
    first_rows: dict[str, int] = field(default_factory=dict)
    meter: str = ""
    sheet_label: Label = field(default_factory=Label)
    side: str | None = None
    order: str | None = None
    interval_minutes: int | None = None
    timetable: int = -1
    last_value_row: int = 0
    has_estimates: bool = False
    # Codes of stamps that an earlier meter lacked, so that their order says nothing of their time.
    late_stamps: set[int] = field(default_factory=set)
    has_decimals: bool = False
    partial: bool = False
    items: list[tuple[Text, Text]] = field(default_factory=list)
    used: dict[UsedValues, None] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    fallbacks: Options = field(default_factory=Options)
    name_is_weak: bool = False
    has_unread_columns: bool = False

    def note(self, text: Text) -> None:
        self.report.note(self.name, text)

    def assume(self, note: Text, question: Question) -> None:
        """Notes an assumption and the question that would settle it. Under `assume_nothing`, asks it."""
        if self.options.assume_nothing:
            raise question
        self.note(note)
        self.report.assumptions.setdefault(note, question)

    def refuse(
        self, rows: NDArray[np.integer], where: NDArray[np.bool_], cause: Callable[[int], Text]
    ) -> None:
        """Reports the rows for which `where` holds. `cause` gets the position of one."""
        places = np.flatnonzero(where)
        if len(places):
            bad, firsts = np.unique(rows[places], return_index=True)
            self.report.count_bad(self.number, bad)
            for place in places[firsts[: limits.LISTED_PROBLEMS]]:
                self.report.bad_row(self.number, self.name, int(rows[place]), cause(int(place)))
