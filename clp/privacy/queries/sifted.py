"""A kept file without one customer: what it holds, and its copy for the other meters."""

import csv
import io
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import NamedTuple

from clp.privacy.calc import Codes, Names
from clp.privacy.queries.contents import PIECE_BYTES
from clp.privacy.sifting import HEAD_LINES, Sieve
from clp.register.models import Device, Point
from portal.downloads import safe_name
from portal.tables import limits, workbooks
from portal.tables.cells import plain
from portal.tables.decoding import Decoder
from portal.tables.grid import Grid
from portal.tables.opening import Member, members

SAMPLED_LINES_A_PIECE = 200


class _Table(NamedTuple):
    """`title` is its sheet's or its file's name, which may be its meter's. `pieces` are whole lines."""

    title: str
    file_name: str
    pieces: Callable[[], Iterator[str]]


@dataclass
class Holds:
    """Whose data a file holds."""

    customer: bool = False
    other_meters: bool = False


def _text_pieces(member: Member) -> Iterator[str]:
    for piece in Decoder(member.stream, member.name).pieces(PIECE_BYTES):
        text = piece.decode(errors="replace")
        yield text if "\n" in text.rstrip("\n") else text.replace("\r\n", "\n").replace("\r", "\n")


def _sheet_pieces(grid: Grid) -> Iterator[str]:
    width = max(map(len, grid.head), default=0)
    for block in grid.blocks(0, width, range(width)):
        out = io.StringIO()
        columns = ([plain(cell or "") for cell in cells.to_pylist()] for cells in block.cells.values())
        csv.writer(out, lineterminator="\n").writerows(zip(*columns, strict=True))
        yield out.getvalue()


def _tables(path: Path, name: str) -> Iterator[_Table]:
    for member in members(path, name):
        file = PurePath(member.name)
        if not member.is_workbook:
            yield _Table(file.stem if member.in_archive else "", file.name, partial(_text_pieces, member))
            continue
        for grid in workbooks.grids(member, []):
            yield _Table(grid.sheet, f"{file.stem} {grid.sheet}.csv", partial(_sheet_pieces, grid))


def _sample(table: _Table) -> list[str]:
    """A table's first lines, and some from all over it."""
    sample: list[str] = []
    for piece in table.pieces():
        lines = piece.split("\n")
        start = 0 if sample else HEAD_LINES
        sample += lines[:start] + lines[start :: len(lines) // SAMPLED_LINES_A_PIECE + 1]
    return sample


def _in_register(cells: Collection[str]) -> set[str]:
    names = [cell for cell in cells if len(cell) <= limits.METER_NAME_LENGTH and "\0" not in cell]
    codes = Point.objects.filter(code__in=names).values_list("code", flat=True)
    serials = Device.objects.filter(serial__in=names).values_list("serial", flat=True)
    return {*codes, *serials} - {""}


def sift(
    path: Path, name: str, codes: Codes, names: Names, is_linked: bool, copy: zipfile.ZipFile | None = None
) -> Holds:
    """What the file holds. With `copy`, each of its tables is also written there without the customer."""
    holds = Holds()
    for number, table in enumerate(_tables(path, name), 1):
        sieve = Sieve.of(_sample(table), codes, names, _in_register, is_linked)
        is_titled = names.are_in(table.title) or (is_linked and table.title in codes)
        if is_titled and not sieve.has_other_meters:
            holds.customer = True
            continue
        member_name = safe_name(f"{number} {names.redacted(table.file_name)}")
        with copy.open(member_name, "w", force_zip64=True) if copy else nullcontext() as out:
            for piece in map(sieve.sifted, table.pieces()):
                if out:
                    out.write(piece.encode())
        holds.customer |= sieve.has_customer or is_titled
        holds.other_meters |= sieve.has_other_meters or bool(_in_register([table.title]))
    return holds
