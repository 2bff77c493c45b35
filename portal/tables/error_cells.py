"""Finds a workbook's error cells and its formulas without a value, which calamine gives as empty."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO

import xlrd
from lxml import etree

# What stands in for a formula that was saved without having been calculated.
NO_VALUE = "#FORMULA!"
# As Excel and LibreOffice write errors into text files too.
ERROR_PATTERN = r"^(#(N/A|NV|[A-Z][A-Z_/0]*[!?])|#{3,}|Err:\d{3})$"

# By row and column, both from 0.
SheetErrors = dict[int, dict[int, str]]

CHUNK_BYTES = 1 << 22
OLE = b"\xd0\xcf\x11\xe0"
RELATIONSHIP_ID = re.compile(r"\}id$")
CELL_NAME = re.compile(r"([A-Z]+)(\d+)")
XLSX_SIGNS = re.compile(rb"""\st=["']e["']|<(\w+:)?f[\s>/]""")
ODS_SIGNS = re.compile(rb"table:formula=")
ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
ODS_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
ODS_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
# An error that is repeated over a whole sheet need not be listed to its end.
MOST_REPEATS = 2_000


def column_letters(place: int) -> str:
    """A column as a spreadsheet names it: 0 is A, and 26 is AA."""
    before, letter = divmod(place, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def _column_place(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _holds(archive: zipfile.ZipFile, path: str, signs: re.Pattern[bytes]) -> bool:
    """Whether a part may have errors. Searching its bytes spares most workbooks a second parsing."""
    with archive.open(path) as part:
        overlap = b""
        while chunk := part.read(CHUNK_BYTES):
            if signs.search(overlap + chunk):
                return True
            overlap = chunk[-40:]
    return False


def _elements(part: IO[bytes], tag: str) -> Iterator[etree._Element]:
    """The elements with a tag. Each is freed after use, so that a large sheet needs little memory."""
    for _event, element in etree.iterparse(part, tag=tag, resolve_entities=False, no_network=True):
        yield element
        element.clear()
        while element.getprevious() is not None:
            del element.getparent()[0]


def _xlsx_sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    with archive.open("xl/_rels/workbook.xml.rels") as part:
        targets = {link.get("Id"): link.get("Target") for link in _elements(part, "{*}Relationship")}
    paths = {}
    with archive.open("xl/workbook.xml") as part:
        for sheet in _elements(part, "{*}sheet"):
            link_id = next(value for name, value in sheet.items() if RELATIONSHIP_ID.search(name))
            paths[sheet.get("name")] = posixpath.join("/xl", targets[link_id]).lstrip("/")
    return paths


def _xlsx_error(cell: etree._Element) -> str:
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value or NO_VALUE
    # A formula may well give an empty text.
    has_value = bool(value) or cell.get("t") == "inlineStr" or (cell.get("t") == "str" and value is not None)
    return NO_VALUE if not has_value and cell.find("{*}f") is not None else ""


def _in_xlsx_sheet(part: IO[bytes]) -> SheetErrors:
    errors: SheetErrors = {}
    row = -1
    for row_element in _elements(part, "{*}row"):
        # Rows and cells may leave out their numbers, and then follow the one before.
        row = int(row_element.get("r", row + 2)) - 1
        column = -1
        for cell in row_element.iterchildren("{*}c"):
            name = CELL_NAME.fullmatch(cell.get("r", ""))
            column = _column_place(name[1]) if name else column + 1
            if error := _xlsx_error(cell):
                errors.setdefault(row, {})[column] = error
    return errors


def _in_xlsx(archive: zipfile.ZipFile) -> dict[str, SheetErrors]:
    errors = {}
    for sheet, path in _xlsx_sheet_paths(archive).items():
        if path in archive.namelist() and _holds(archive, path, XLSX_SIGNS):
            with archive.open(path) as part:
                errors[sheet] = _in_xlsx_sheet(part)
    return errors


def _ods_error(cell: etree._Element) -> str:
    text = "".join(cell.itertext()).strip()
    if cell.get(f"{ODS_CALC}value-type") == "error":
        return text if re.match(ERROR_PATTERN, text) else "#VALUE!"
    has_value = cell.get(f"{ODS_OFFICE}value-type") or len(cell)
    return NO_VALUE if cell.get(f"{ODS_TABLE}formula") and not has_value else ""


def _in_ods_row(row_element: etree._Element) -> dict[int, str]:
    errors: dict[int, str] = {}
    column = 0
    for cell in row_element:
        repeats = int(cell.get(f"{ODS_TABLE}number-columns-repeated", 1))
        if error := _ods_error(cell):
            errors |= dict.fromkeys(range(column, column + min(repeats, MOST_REPEATS)), error)
        column += repeats
    return errors


def _in_ods(archive: zipfile.ZipFile) -> dict[str, SheetErrors]:
    errors: dict[str, SheetErrors] = {}
    if not _holds(archive, "content.xml", ODS_SIGNS):
        return errors
    next_row: dict[str, int] = {}
    with archive.open("content.xml") as part:
        for row_element in _elements(part, f"{ODS_TABLE}table-row"):
            sheet = next(row_element.iterancestors(f"{ODS_TABLE}table")).get(f"{ODS_TABLE}name")
            row = next_row.get(sheet, 0)
            next_row[sheet] = row + int(row_element.get(f"{ODS_TABLE}number-rows-repeated", 1))
            if in_row := _in_ods_row(row_element):
                rows = range(row, min(next_row[sheet], row + MOST_REPEATS))
                errors.setdefault(sheet, {}).update(dict.fromkeys(rows, in_row))
    return errors


def _in_xls(stream: IO[bytes]) -> dict[str, SheetErrors]:
    book = xlrd.open_workbook(
        file_contents=stream.read(), logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
    )
    errors: dict[str, SheetErrors] = {}
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    error = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
                    errors.setdefault(sheet.name, {}).setdefault(row, {})[column] = error
    return errors


def error_cells(stream: IO[bytes]) -> dict[str, SheetErrors]:
    """The errors of an XLSX, ODS or XLS workbook, by the name of the sheet."""
    stream.seek(0)
    is_xls = stream.read(len(OLE)) == OLE
    stream.seek(0)
    if is_xls:
        return _in_xls(stream)
    with zipfile.ZipFile(stream) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return _in_xlsx(archive)
        return _in_ods(archive) if "content.xml" in archive.namelist() else {}
