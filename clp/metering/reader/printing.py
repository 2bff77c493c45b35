"""`ngarkesa read`, which needs neither the database nor Django, and so starts without them."""

import csv
import io
import sys
from argparse import ArgumentError, ArgumentParser
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clp.metering.calc.spans import MICRO, MISSING, Channel, Span
from clp.metering.reader.command import add_reader_arguments, options_from, read_for_command
from portal.errors import InputError
from portal.tables.write import csv_text

Write = Callable[[str], Any]


def _lines(meter: str, span: Span) -> str:
    """A span as lines of CSV. Arrow joins them as arrays, since formatting each in Python is slow."""
    places = np.flatnonzero(span.micro_kwh != MISSING)
    name = io.StringIO()
    csv.writer(name, lineterminator=",").writerow([csv_text(meter)])
    starts = pa.array((span.start_minute + places * span.minutes) * 60, pa.timestamp("s")).cast(pa.string())
    whole, fraction = (
        pa.array(digits).cast(pa.string()) for digits in np.divmod(span.micro_kwh[places], MICRO)
    )
    decimals = pc.binary_join_element_wise(".", pc.ascii_lpad(fraction, 6, "0"), "")
    decimals = pc.ascii_rtrim(pc.ascii_rtrim(decimals, "0"), ".")
    stamps = pc.binary_replace_slice(starts, 10, 11, "T")
    lines = pc.binary_join_element_wise(
        name.getvalue(), stamps, f"Z,{span.minutes},", whole, decimals, "\n", ""
    )
    return "".join(lines.to_pylist())


def add_read_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="where they differ, the later file wins")
    add_reader_arguments(parser)


def print_readings(parsed: Mapping[str, Any], write: Write, write_note: Write) -> None:
    """Write the active import in the files as CSV."""
    with read_for_command(parsed["files"], options_from(parsed), write_note) as readings:
        write("meter,start_utc,minutes,kwh\n")
        for meter in readings.meters():
            for span in meter.channels.get(Channel.ACTIVE_IMPORT, []):
                write(_lines(meter.meter, span))


class _QuietParser(ArgumentParser):
    def error(self, message: str) -> Any:
        raise ArgumentError(None, message)


def run(arguments: Sequence[str]) -> bool:
    """Run the command. False leaves it to Django, which gives the help and knows further options."""
    parser = _QuietParser(add_help=False)
    add_read_arguments(parser)
    try:
        parsed = parser.parse_args(arguments)
    except ArgumentError:
        return False
    try:
        print_readings(vars(parsed), sys.stdout.write, sys.stderr.write)
    except InputError as error:
        sys.exit(f"CommandError: {error}")
    except BrokenPipeError:
        raise
    except OSError as error:
        pieces = ["CommandError", error.filename, error.strerror or error]
        sys.exit(": ".join(str(piece) for piece in pieces if piece))
    return True
