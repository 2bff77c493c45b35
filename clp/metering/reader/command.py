"""The reader on the command line.

add_reader_arguments(parser)
with read_for_command(parsed["files"], options_from(parsed)) as readings: ...
"""

import shlex
import sys
from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from clp.metering.calc.spans import instant_of
from clp.metering.reader.options import UNITS, BadRows, Options, Question
from clp.metering.reader.readings import Readings, read_files
from portal.errors import InputError
from portal.text import msg

LISTED_FINDINGS = 50


def add_reader_arguments(parser: ArgumentParser) -> None:
    """All but the files themselves."""
    add = parser.add_argument_group("reading meter files").add_argument
    add("--zone", default=Options.zone, help="the local clock; default: %(default)s")
    add("--file-zone", help="zone of stamps without an offset, such as UTC or +01:00; default: --zone")
    add("--stamps", choices=["start", "end"], help="which end of its interval a stamp names")
    add("--unit", metavar="UNIT", help=", ".join(UNITS))
    add("--column", help="the column, or kind of row, that holds active import")
    add("--cumulative", action=BooleanOptionalAction, help="whether values are register readings")
    add(
        "--date-order",
        choices=["dmy", "mdy", "ymd"],
        help="whether the day, the month or a short year is first",
    )
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--meter", help="the meter's name, for a file without one")
    add("--meter-column", help="the column that names the meter; or none, headers or headers-with-channels")
    add("--skip-bad-rows", action="store_true", help="take the rest when some rows cannot be read")


def options_from(parsed: Mapping[str, Any]) -> Options:
    return Options(**{f.name: parsed[f.name] for f in fields(Options) if parsed.get(f.name) is not None})


def with_remedy(error: InputError) -> InputError:
    """The same refusal, ending with the flag that answers it."""
    if isinstance(error, Question):
        flag = "--" + error.option.replace("_", "-")
        answers = [f"{flag} {shlex.quote(str(choice))}" for choice in error.choices[:20]]
        flags = "--cumulative | --no-cumulative" if error.option == "cumulative" else " | ".join(answers)
        return InputError(error.message, problems=[msg("Answer with: %(flags)s", flags=flags)])
    if isinstance(error, BadRows):
        remedy = msg("Correct them, or give %(flag)s to take the rest.", flag="--skip-bad-rows")
        return InputError(error.message, problems=[*error.problems, remedy])
    return error


def print_notes(readings: Readings, write: Callable[[str], Any]) -> None:
    for note in readings.notes:
        write(f"{note}\n")
    for finding in readings.findings[:LISTED_FINDINGS]:
        start, end = (f"{instant_of(m):%Y-%m-%dT%H:%MZ}" for m in (finding.start_minute, finding.end_minute))
        write(f"{finding.meter}, {start}/{end}: {finding.message}\n")
    if len(readings.findings) > LISTED_FINDINGS:
        write(f"{msg('Further findings: %(count)s.', count=len(readings.findings) - LISTED_FINDINGS)}\n")
    if readings.bad_row_count:
        write(f"{msg('Rows that were skipped: %(count)s.', count=readings.bad_row_count)}\n")
    for row in readings.bad_rows:
        write(f"{row}\n")


@contextmanager
def read_for_command(
    paths: Sequence[Path | str], options: Options, write: Callable[[str], Any] | None = None
) -> Iterator[Readings]:
    """`read_files`, with flags in its refusals and its notes on standard error (or `write`)."""
    with ExitStack() as stack:
        try:
            readings = stack.enter_context(read_files([(Path(path), str(path)) for path in paths], options))
        except (Question, BadRows) as error:
            raise with_remedy(error) from error
        print_notes(readings, write or sys.stderr.write)
        yield readings
