"""The tables of one file. An ordinary table passes through untouched."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from clp.metering.reader.options import NoReadings, Options, in_file
from clp.metering.reader.shapes.across import unfolded
from clp.metering.reader.shapes.compact import with_plain_times
from clp.metering.reader.shapes.merged import with_titled_day
from clp.metering.reader.shapes.spaced import respaced
from clp.metering.reader.shapes.stacked import Stacked, split
from clp.metering.reader.shapes.units import without_units
from clp.metering.reader.standards import standard_grid
from portal.errors import InputError
from portal.tables.cells import plain
from portal.tables.grid import Grid
from portal.tables.opening import Member
from portal.tables.workbooks import grids
from portal.text import Text, msg

T = TypeVar("T")
NEM = msg("It is in Australia's NEM12 format, which is not read. Export a table with a header.")


def read_tables(
    member: Member, notes: list[Text], read: Callable[[Grid], T], options: Options | None = None
) -> tuple[list[T], list[NoReadings]]:
    """What `read` makes of each table, and why the others hold no readings."""
    results: list[T] = []
    refusals: list[NoReadings] = []

    def take(grid: Grid) -> None:
        try:
            grid = unfolded(grid)
            grid = with_titled_day(grid)
            grid = with_plain_times(grid)
            grid = without_units(grid)
            results.append(read(grid))
        except NoReadings as refusal:
            refusals.append(refusal)

    for grid in _filled(member, notes, options or Options()):
        try:
            take(grid)
        except Stacked as stacked:
            notes.append(in_file(grid.name, msg("Its tables under one another were read one by one.")))
            for table in split(with_plain_times(grid), stacked):
                try:
                    take(table)
                except Stacked as again:
                    raise InputError(in_file(grid.name, again.refusal)) from again
    return results, refusals


def _filled(member: Member, notes: list[Text], options: Options) -> Iterator[Grid]:
    if standard := standard_grid(member, options):
        yield standard
        return
    for grid in grids(member, notes):
        if grid.head and [plain(cell).upper() for cell in grid.head[0][:2]] == ["100", "NEM12"]:
            raise InputError(in_file(grid.name, NEM))
        if any(plain(cell) for row in grid.head for cell in row):
            with respaced(grid, member) as table:
                yield table
