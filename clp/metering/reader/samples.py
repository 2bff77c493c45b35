"""A table's first rows as the reader sees them, for a user who is to give its columns roles."""

from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from clp.metering.reader.answers import answers_for
from clp.metering.reader.head import DATED, mapped_head
from clp.metering.reader.layout import Layout, find_layout
from clp.metering.reader.mapping import CHANNEL_ROLES
from clp.metering.reader.options import NoReadings, Options
from clp.metering.reader.shapes.compact import with_mapped_times
from clp.metering.reader.shapes.tables import read_tables
from portal.errors import InputError
from portal.tables.cells import shown
from portal.tables.grid import Grid
from portal.tables.opening import members
from portal.text import Text

SHOWN_ROWS = 3
SAMPLED_FILES = 20


@dataclass(frozen=True)
class TableSample:
    """A table's header and first rows, with the `roles` that the reader found for its columns.

    `key` stands for all tables with its header. `signature` is None while its layout is not understood.
    """

    name: str
    key: str
    headers: list[str]
    rows: list[list[str]]
    roles: dict[int, str]
    signature: str | None


def _roles(layout: Layout) -> dict[int, str]:
    head = layout.head
    time = layout.time
    roles: dict[int | None, str] = {}
    for column in time.columns:
        roles[column] = "date" if head.kinds[column] in DATED else "time"
    if len(time.first.date) > 1:
        roles |= zip(time.first.date, ("year", "month", "day"), strict=True)
    if time.until:
        roles |= {time.first.columns[-1]: "start", time.until.columns[-1]: "end"}
    roles[time.number] = "hour" if time.number_minutes == 60 else "period"
    roles[time.part] = "minute"
    for column in layout.describing:
        roles[column] = "unit" if head.labels[column].has("unit") else "channel"
    roles[layout.meter_column] = "meter"
    for values in layout.values:
        roles |= dict.fromkeys(values.columns, CHANNEL_ROLES[values.label.channel])
        roles |= dict.fromkeys((values.status, *values.slot_statuses), "status")
        roles[values.estimates] = "estimate"
    roles |= dict.fromkeys(layout.spare, "ignore")
    return {column: role for column, role in roles.items() if column is not None}


def _sample(grid: Grid, options: Options) -> TableSample:
    table_options, _fallbacks = answers_for(grid, options, is_mixed=False)
    head = mapped_head(grid)
    if head is None:
        raise NoReadings(Text(""))
    layout = None
    with suppress(InputError):
        layout = find_layout(with_mapped_times(grid, table_options.map), table_options)
    head = mapped_head(grid, table_options.map) or head
    rows = [[shown(cell) for cell in row[: len(head.headers)]] for row in head.rows[:SHOWN_ROWS]]
    roles = _roles(layout) if layout else {}
    return TableSample(grid.name, head.key, head.headers, rows, roles, layout.signature if layout else None)


def samples(
    files: Sequence[tuple[Path, str]], options: Options, focus: str = ""
) -> Generator[TableSample, None, None]:
    """The tables of an upload's first files, and of the file with the table called `focus`."""
    count = 0
    for path, name in files:
        with suppress(InputError), closing(members(path, name)) as unpacked:
            for member in unpacked:
                count += 1
                if count > SAMPLED_FILES and not focus:
                    return
                if count <= SAMPLED_FILES or focus.startswith(member.name):
                    with suppress(InputError):
                        tables, _refusals = read_tables(
                            member, [], lambda grid: _sample(grid, options), options
                        )
                        yield from tables
