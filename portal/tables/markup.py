"""Tables in HTML and in Excel's XML of 2003, which web portals hand out under the name .xls."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import DATE_MARK, NUMBER_MARK
from portal.tables.decoding import FIRST_BYTES, whole_text
from portal.tables.grid import Grid, RowsGrid
from portal.tables.opening import Member, too_large
from portal.text import Text, msg

Element = Any
SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
_HTML = re.compile(r"(?i)<(!doctype html|html|table|body)[\s>]")
_TITLES = ("h1", "h2", "h3", "h4", "p", "caption")


def start_of(member: Member) -> str:
    """The first lines of a text file, enough to tell its kind."""
    member.stream.seek(0)
    start = member.stream.read(FIRST_BYTES // 16)
    member.stream.seek(0)
    return whole_text(start).lstrip()


def is_markup(start: str) -> bool:
    """Whether a file is HTML or XML. A table whose headings are written like <DATE> is neither."""
    is_declared = re.match(r"(?i)<(\?xml|!--|!doctype|html|table)", start)
    return bool(is_declared or (start.startswith("<") and ("</" in start or "/>" in start)))


def elements(member: Member, *names: str) -> Iterator[Element]:
    """The XML elements of these names, in any namespace. Each is dropped when the next is asked for.

    Nothing outside the file is fetched, and a file that declares entities is refused.
    """
    from lxml import etree

    member.stream.seek(0)
    parsing = etree.iterparse(
        member.stream,
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
    )
    try:
        for _event, element in parsing:
            if element.getroottree().docinfo.doctype:
                raise InputError(msg("%(file)s is XML with a DOCTYPE, which is not read.", file=member.name))
            yield element
            element.clear()
            while element.getprevious() is not None and element.getparent() is not None:
                del element.getparent()[0]
    except etree.XMLSyntaxError as error:
        cause = msg(
            "%(file)s is damaged XML, at line %(line)s. Export it again.", file=member.name, line=error.lineno
        )
        raise InputError(cause) from error


def _count(text: str | None, otherwise: int) -> int:
    """An attribute's whole number, or `otherwise` if it has none."""
    if text and re.fullmatch(r"[0-9]{1,9}", text):
        return min(int(text), limits.SHEET_CELLS)
    return otherwise


def _check_size(name: str, rows: list[list[str]], width: int) -> None:
    """Spans and indexes can make a small file ask for a vast table."""
    if width > limits.COLUMNS or len(rows) > limits.TABLE_ROWS or len(rows) * width > limits.SHEET_CELLS:
        raise InputError(msg("%(file)s has more than %(limit)s cells.", file=name, limit=limits.SHEET_CELLS))


def _html_text(cell: Element) -> str:
    text = re.sub(r"[ \t\r\n]+", " ", "".join(cell.itertext())).strip()
    # Excel shows a rounded number, and keeps the whole one beside it.
    exact = cell.get("x:num") or ""
    is_exact = re.fullmatch(r"-?\d+(\.\d+)?", exact) and re.fullmatch(r"-?[\d ]*([.,]\d+)?|[\d,]+\.\d+", text)
    return NUMBER_MARK + exact if is_exact else text


class _Spanning(NamedTuple):
    """A cell of an HTML table that reaches into the rows below it."""

    text: str
    end_row: int


def _add_spanning(row: list[str], row_index: int, spanning: Mapping[int, _Spanning]) -> None:
    """Add to a row the cells that reach into its next columns from above."""
    while len(row) in spanning and spanning[len(row)].end_row > row_index:
        row.append(spanning[len(row)].text)


def _html_rows(member: Member) -> list[list[str]]:
    """All tables under one another, with the headings between them as titles."""
    from lxml import etree

    member.stream.seek(0)
    data = member.stream.read(limits.WORKBOOK_BYTES + 1)
    if len(data) > limits.WORKBOOK_BYTES:
        raise too_large(member.name, limits.WORKBOOK_BYTES)
    text = re.sub(r"(?i)<br\b[^>]*>|^\s*<\?xml[^>]*>", " ", whole_text(data))
    page = etree.fromstring(
        text.encode(), etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True)
    )
    if page is None:
        return []

    rows: list[list[str]] = []
    width = 0
    spanning: dict[int, _Spanning] = {}  # by column
    for element in page.iter("tr", *_TITLES):
        if element.tag != "tr":
            is_between_tables = next(element.iterancestors("tr"), None) is None
            if is_between_tables:
                rows.append([_html_text(element)])
            continue
        if element.find(".//tr") is not None:
            # This row only lays out the page, and the table is inside it.
            continue
        row: list[str] = []
        for cell in element.iter("td", "th"):
            _add_spanning(row, len(rows), spanning)
            column_span = _count(cell.get("colspan"), 1)
            row_span = _count(cell.get("rowspan"), 1)
            width = max(width, len(row) + column_span)
            _check_size(member.name, rows, width)
            for text in [_html_text(cell), *[""] * (column_span - 1)]:
                # A heading that spans rows is said once, but a date or a meter holds for each.
                text_below = text if re.search(r"\d", text) else ""
                spanning[len(row)] = _Spanning(text_below, len(rows) + row_span)
                row.append(text)
        _add_spanning(row, len(rows), spanning)
        rows.append(row)
    return rows


def _cell_text(cell: Element) -> str:
    data = cell.find("{*}Data")
    if data is None:
        return "#REF!" if cell.get(f"{SPREADSHEET}Formula") else ""
    text = "".join(data.itertext())
    kind = data.get(f"{SPREADSHEET}Type")
    if kind == "DateTime":
        return DATE_MARK + text.strip().replace("T", " ").removesuffix(".000")
    if kind == "Number" and re.fullmatch(r"\s*-?\d+(\.\d+)?([eE][+-]?\d{1,3})?\s*", text, re.ASCII):
        # A long code keeps its digits, and a fraction loses the noise of binary numbers.
        if re.fullmatch(r"\d{16,}|0\d+", text.strip()):
            return text.strip()
        return f"{NUMBER_MARK}{float(text):.15g}"
    return text


def _sheet_rows(name: str, sheet: Element) -> list[list[str]]:
    rows: list[list[str]] = []
    width = 0
    for element in sheet.iter("{*}Row"):
        # Empty rows and cells are left out, and the next one then gives its number as `Index`.
        number = _count(element.get(f"{SPREADSHEET}Index"), 0)
        rows += [[]] * (min(number, limits.TABLE_ROWS + 2) - 1 - len(rows))
        row: list[str] = []
        for cell in element.iter("{*}Cell"):
            skipped = max(_count(cell.get(f"{SPREADSHEET}Index"), 0) - 1 - len(row), 0)
            merged = _count(cell.get(f"{SPREADSHEET}MergeAcross"), 0)
            width = max(width, len(row) + skipped + 1 + merged)
            _check_size(name, rows, width)
            row += [*[""] * skipped, _cell_text(cell), *[""] * merged]
        rows.append(row)
    return rows


def markup_grids(member: Member, start: str, notes: list[Text]) -> Iterator[Grid]:
    """The one grid of an HTML page, or one for each visible sheet of a workbook in XML."""
    if SPREADSHEET[1:-1] in start and re.search(r"<(\w+:)?Workbook\b", start):
        for number, sheet in enumerate(elements(member, "Worksheet")):
            title = sheet.get(f"{SPREADSHEET}Name") or ""
            name = f"{member.name} [{title}]" if number else member.name
            if "Hidden" in (sheet.findtext("{*}WorksheetOptions/{*}Visible") or ""):
                notes.append(msg("%(file)s is a hidden sheet and was left out.", file=name))
            else:
                yield RowsGrid.of_list(name, _sheet_rows(name, sheet), title)
    elif _HTML.search(start):
        yield RowsGrid.of_list(member.name, _html_rows(member))
    else:
        raise InputError(
            msg(
                "%(file)s is a %(kind)s file. Use CSV, TXT, XLSX, XLS or ODS, alone or in gzip or ZIP.",
                file=member.name,
                kind="XML",
            )
        )
