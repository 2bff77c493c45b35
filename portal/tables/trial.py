"""Loads the workbook on standard input, in a process of its own that may die of it.

A damaged or hostile file can make the library ask for more memory than there is, which ends the process
without an exception. The arguments are the limits on cells, bytes and seconds.
"""

import io
import resource
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum

UNUSABLE = 3


def main(cells: int, memory_bytes: int, seconds: int) -> int:
    for kind, limit in (
        (resource.RLIMIT_AS, memory_bytes),
        (resource.RLIMIT_CPU, seconds),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (limit, limit))
    # A panic in the Rust library is not an Exception.
    with suppress(BaseException):
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        ends = (book.get_sheet_by_name(name).end or (0, 0) for name in names)
        if all((row + 1) * (column + 1) <= cells for row, column in ends):
            return 0
    return UNUSABLE


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
