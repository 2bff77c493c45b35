"""Reads back a workbook that was downloaded and edited. Only what was edited in it counts as a change."""

import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from portal.errors import InputError
from portal.tables import limits
from portal.text import Text, msg
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.carryover import NOT_TYPED
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.new_assets import AssetRow, read_asset_rows
from tariffs.revenue.workbook import (
    FIRST_ASSET_ROW,
    NAME_COLUMN,
    ORIGIN_ASSETS_SHEET,
    ORIGIN_CHOICE,
    ORIGIN_PERIOD_HEADING,
    ORIGIN_SCENARIO,
    ORIGIN_SHEET,
    carried_inputs,
    carrying_formulas,
)

# A model with a thousand assets stays well within these.
MOST_UNPACKED_BYTES = 30 * limits.MB
MOST_SHEETS = 20
MOST_ROWS = 12_000
MOST_COLUMNS = 20
# A sheet with only so few calculated cells may have them all overridden on purpose.
MOST_LINES_ALL_TYPED = 3
ASSET_COLUMNS = len(AssetRow._fields)
NOT_OURS = msg("This is not a workbook from “Download the workbook”, saved as XLSX.")
MISSING = (None, "", "=NA()", "#N/A")


class SheetCell(NamedTuple):
    """One cell. `written` is the formula or the constant, and `value` what the spreadsheet made of it."""

    row: int
    column: int
    written: Any
    value: Any
    number_format: str

    @property
    def is_formula(self) -> bool:
        return isinstance(self.written, str) and self.written.startswith("=") and self.written not in MISSING


@dataclass
class Edits:
    """What a workbook would change. None in `entries` empties an input, or ends an override."""

    entries: dict[Key, InputEntry | None] = field(default_factory=dict)
    assets: list[AssetRow] = field(default_factory=list)
    problems: list[Text] = field(default_factory=list)
    notes: list[Text] = field(default_factory=list)


def _sheets(path: Path) -> dict[str, list[list[SheetCell]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(NOT_OURS, field="file")
        # Opened here, since the library would judge a path by its ending.
        with path.open("rb") as first, path.open("rb") as second:
            formulas = openpyxl.load_workbook(first, read_only=True)
            values = openpyxl.load_workbook(second, read_only=True, data_only=True)
            return {name: _rows(formulas[name], values[name]) for name in formulas.sheetnames[:MOST_SHEETS]}
    except InputError:
        raise
    except Exception as error:
        # A damaged file can fail anywhere in the library, with any kind of error.
        raise InputError(NOT_OURS, field="file") from error


def _rows(formulas: Any, values: Any) -> list[list[SheetCell]]:
    extent = {"max_row": min(formulas.max_row or MOST_ROWS, MOST_ROWS), "max_col": MOST_COLUMNS}
    rows = zip(formulas.iter_rows(**extent), values.iter_rows(**extent, values_only=True), strict=True)
    return [
        [
            SheetCell(row, column, cell.value, value, cell.number_format or "")
            for column, (cell, value) in enumerate(zip(cells, row_values, strict=True))
        ]
        for row, (cells, row_values) in enumerate(rows)
    ]


def _figures(part: str, rows: list[list[SheetCell]], period_heading: str) -> Iterator[tuple[Key, SheetCell]]:
    """A part's cells, found by the hidden names and the years, so that rows and columns may be added."""
    years: dict[int, int | None] = {cell.column: None for cell in rows[0] if cell.value == period_heading}
    years |= {cell.column: int(str(cell.value)) for cell in rows[0] if str(cell.value).isdecimal()}
    for cells in rows[1:]:
        if name := cells[NAME_COLUMN].value:
            yield from ((Key(part, str(name), year), cells[column]) for column, year in years.items())


def _number(key: Key, cell: SheetCell) -> float | None:
    """A cell's figure, or None if it is empty. Raises `ValueError` for text, a date or an error."""
    if cell.written in MISSING:
        return None
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        raise ValueError(cell.written)
    # A spreadsheet stores a typed 5% as 0.05, and the model counts in per cent.
    is_fraction = "%" in cell.number_format and term_of(key.name).unit == "%"
    return 100 * cell.value if is_fraction else cell.value


def _is_same(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    # Spreadsheets keep fifteen digits.
    return isclose(first, second, rel_tol=1e-13, abs_tol=1e-13)


class _Reader:
    """Compares each cell with what it held at the download, and collects the edits."""

    def __init__(
        self, sector: Sector, book: Book, downloaded: dict[str, Any], editable: Collection[str]
    ) -> None:
        self.sector = sector
        self.book = book
        self.downloaded = downloaded
        self.editable = editable
        self.edits = Edits()

    def read_sheet(
        self, part: str, rows: list[list[SheetCell]], origin: dict[str, Any], is_own: bool
    ) -> None:
        """Read one part's sheet. `is_own` says that the workbook was downloaded from this scenario."""
        problems = self.edits.problems
        figures = list(_figures(part, rows, origin.get(ORIGIN_PERIOD_HEADING, "")))
        if self._has_lost_formulas(figures):
            message = msg(
                "The sheet “%(name)s” has lost its formulas. Download the workbook again.", name=origin[part]
            )
            problems.append(message)
            return
        seen = set()
        for key, cell in figures:
            if key not in self.book.cells:
                # A figure that was downloaded may since have left the model, as with a removed asset.
                is_typed = cell.written not in MISSING and not cell.is_formula and str(key) not in origin
                if is_typed:
                    where = {"part": PARTS[part], "row": cell.row + 1}
                    problems.append(
                        msg("%(part)s, row %(row)s: a figure stands where the model has none.", **where)
                    )
            elif key in seen:
                problems.append(msg("%(name)s is given twice.", name=self.book.place(key)))
            elif is_own or not (self.book.cells[key].is_decided or key.name in NOT_TYPED):
                seen.add(key)
                self.read(key, cell)
        if not seen and part in self.editable and self.book.rows(part):
            problems.append(
                msg("The sheet “%(name)s” has none of this scenario's figures.", name=origin[part])
            )

    def _has_lost_formulas(self, figures: list[tuple[Key, SheetCell]]) -> bool:
        """A sheet that was pasted as values would otherwise override every line."""
        lines = [
            cell for key, cell in figures if key in self.book.cells and self.book.cells[key].formula_in_use
        ]
        return len(lines) > MOST_LINES_ALL_TYPED and not any(cell.is_formula for cell in lines)

    def read(self, key: Key, cell: SheetCell) -> None:
        is_line = bool(self.book.cells[key].formula)
        follows_year_before = (
            cell.written in carrying_formulas(cell.row, cell.column) and self.sector.carries_forward
        )
        downloaded = self.downloaded.get(str(key))
        if cell.is_formula and (is_line or follows_year_before):
            # The model's own formula. Where a figure stood before, that figure has been taken out.
            if downloaded is not None:
                self._change(key, None, downloaded)
            return
        try:
            number = _number(key, cell)
        except ValueError:
            text = str(cell.written)[:40]
            self.edits.problems.append(
                msg("%(figure)s: “%(text)s” is not a number.", figure=self.book.place(key), text=text)
            )
            return
        if not _is_same(number, downloaded):
            self._change(key, number, downloaded)

    def _change(self, key: Key, number: float | None, downloaded: float | None) -> None:
        cell = self.book.cells[key]
        place = self.book.place(key)
        entry = self.sector.entry(key)
        if key.part not in self.editable:
            self.edits.problems.append(msg("%(figure)s is not yours to change.", figure=place))
        elif cell.is_decided or (self.book.follows_decisions and key.name in NOT_TYPED):
            self.edits.problems.append(
                msg("%(figure)s comes from ERO's decisions, so it cannot be typed.", figure=place)
            )
        elif number is None:
            if entry and entry.source != "parameter":
                self.edits.entries[key] = None
        elif fault := term_of(key.name).range.fault(number, place):
            self.edits.problems.append(fault)
        elif not (entry and _is_same(number, float(entry.value))):
            self.edits.entries[key] = InputEntry(value=Decimal(f"{number:.15g}"))
        if key in self.edits.entries and entry and not _is_same(float(entry.value), downloaded):
            self.edits.notes.append(
                msg(
                    "%(figure)s has also changed on the site since the download. The workbook replaces that.",
                    figure=place,
                )
            )


def _new_assets(
    sheets: dict[str, list[list[SheetCell]]],
    origin: dict[str, Any],
    sector: Sector,
    editable: Collection[str],
) -> tuple[list[AssetRow], list[Text]]:
    rows = sheets.get(origin.get(ORIGIN_ASSETS_SHEET, ""), [])[FIRST_ASSET_ROW:]
    # A formula that was never worked out has no value, and must not pass for an empty cell.
    cells_by_row = {
        cells[0].row + 1: [
            cell.written if cell.value is None else cell.value for cell in cells[:ASSET_COLUMNS]
        ]
        for cells in rows
    }
    codes = {
        str(name).casefold(): choice.removeprefix(ORIGIN_CHOICE)
        for choice, name in origin.items()
        if choice.startswith(ORIGIN_CHOICE)
    }
    return read_asset_rows(cells_by_row, codes, sector, editable)


def read_edits(path: Path, scenario_id: int, sector: Sector, book: Book, editable: Collection[str]) -> Edits:
    """The edits in a workbook, for the scenario whose complete inputs are `sector`.

    A workbook of another scenario is compared with this one as it is now, so it brings all its own figures.
    """
    sheets = _sheets(path)
    origin = {str(row[0].value): row[1].value for row in sheets.get(ORIGIN_SHEET, [])}
    if ORIGIN_SCENARIO not in origin:
        raise InputError(NOT_OURS, field="file")
    is_own = origin[ORIGIN_SCENARIO] == scenario_id
    carried = carried_inputs(sector, book)
    constants = {
        str(key): cell.value
        for key, cell in book.cells.items()
        if not cell.formula_in_use and key not in carried
    }
    downloaded = {
        key: value
        for key, value in (origin if is_own else constants).items()
        if isinstance(value, int | float)
    }
    reader = _Reader(sector, book, downloaded, editable)

    for part in sector.parts:
        if part not in origin or not (is_own or part in editable):
            continue
        rows = sheets.get(origin[part])
        if not rows:
            reader.edits.notes.append(
                msg("The sheet “%(name)s” is missing, so nothing in it changes.", name=origin[part])
            )
            continue
        reader.read_sheet(part, rows, origin, is_own)
    reader.edits.assets, asset_problems = _new_assets(sheets, origin, sector, editable)
    reader.edits.problems += asset_problems
    return reader.edits
