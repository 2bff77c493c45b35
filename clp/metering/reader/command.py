"""The reader on the command line.

add_reader_arguments(parser)
with read_for_command(parsed["files"], options_from(parsed)) as readings: ...
"""

import os
import shlex
import sys
from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from clp.metering.calc.spans import instant_of
from clp.metering.reader.mapping import ROLES
from clp.metering.reader.options import MEANINGS, UNITS, Answer, BadRows, Options, Question, per_file_from
from clp.metering.reader.readings import Readings, read_files
from portal.errors import InputError
from portal.text import msg

LISTED_FINDINGS = 50
LISTED_ANSWERS = 30


def add_reader_arguments(parser: ArgumentParser) -> None:
    """Add the reader's options to a command. The files themselves are the command's own argument."""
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
    add("--signed", action="store_true", help="negative values are export, and import is then zero")
    add(
        "--map",
        action="append",
        metavar="COLUMN=ROLE",
        help=f"a header or number, and a role: {', '.join(ROLES)}; a unit or 'register' may follow",
    )
    add("--status", action="append", metavar="CELL=MEANING", help=", ".join(MEANINGS["status"]))
    add(
        "--code",
        action="append",
        metavar="CELL=MEANING",
        help=f"what a channel's code or a sheet's name stands for: {', '.join(MEANINGS['code'])}",
    )
    add(
        "--for",
        action="append",
        nargs=2,
        dest="answers_for",
        metavar=("FILE", "OPTION=VALUE"),
        help="an answer for one file or pattern, such as: --for b.csv unit=Wh",
    )
    add("--assume-nothing", action="store_true", help="ask for what would only be assumed, as the site does")
    add("--skip-bad-rows", action="store_true", help="take the rest when some rows cannot be read")


def options_from(parsed: Mapping[str, Any]) -> Options:
    """The reader's options, from a command's parsed arguments."""
    names = (option.name for option in fields(Options))
    given = {name: parsed[name] for name in names if parsed.get(name) is not None}
    return Options(**{"per_file": per_file_from(parsed.get("answers_for") or ()), **given})


def _flag(answer: Answer) -> str:
    """An answer as it is typed on the command line."""
    option = answer.option.replace("_", "-")
    if answer.value is True:
        return f"--{option}"
    if answer.value is False:
        return f"--no-{option}"
    value = str(answer.value)
    # After a space, -01:00 would be taken for another flag.
    separator = "=" if value.startswith("-") else " "
    return f"--{option}{separator}{shlex.quote(value)}"


def with_remedy(error: InputError, has_many_files: bool = False) -> InputError:
    """The same refusal, ending with the flag that answers it."""
    if isinstance(error, Question):
        answers = error.answers[:LISTED_ANSWERS]
        remedies = [msg("Answer with: %(flags)s", flags=" | ".join(map(_flag, answers)))]
        if has_many_files:
            entry = f"{answers[0].option.replace('_', '-')}={answers[0].value}"
            example = f"--for {shlex.quote(error.file)} {shlex.quote(entry)}"
            remedies.append(
                msg("To answer for this file alone, write it like this: %(flags)s", flags=example)
            )
        return InputError(error.message, problems=remedies)
    if isinstance(error, BadRows):
        remedy = msg("Correct them, or give %(flag)s to take the rest.", flag="--skip-bad-rows")
        return InputError(error.message, problems=[*error.problems, remedy])
    return error


def print_notes(readings: Readings, write: Callable[[str], Any]) -> None:
    for note in readings.notes:
        write(f"{note}\n")
    for finding in readings.findings[:LISTED_FINDINGS]:
        start = instant_of(finding.start_minute)
        end = instant_of(finding.end_minute)
        write(f"{finding.meter}, {start:%Y-%m-%dT%H:%MZ}/{end:%Y-%m-%dT%H:%MZ}: {finding.message}\n")
    if len(readings.findings) > LISTED_FINDINGS:
        write(f"{msg('Further findings: %(count)s.', count=len(readings.findings) - LISTED_FINDINGS)}\n")
    if readings.bad_row_count:
        write(f"{msg('Rows that were skipped: %(count)s.', count=readings.bad_row_count)}\n")
    for row in readings.bad_rows:
        write(f"{row}\n")


def _name(path: Path | str) -> str:
    """A path as text, even if its bytes are in another encoding than the system's."""
    return os.fsencode(path).decode(errors="replace")


@contextmanager
def read_for_command(
    paths: Sequence[Path | str], options: Options, write: Callable[[str], Any] | None = None
) -> Iterator[Readings]:
    """`read_files`, with flags in its refusals and its notes on standard error (or `write`)."""
    with ExitStack() as stack:
        try:
            readings = stack.enter_context(read_files([(Path(path), _name(path)) for path in paths], options))
        except (Question, BadRows) as error:
            is_lone = len(paths) == 1 and getattr(error, "file", "") == _name(paths[0])
            raise with_remedy(error, has_many_files=not is_lone) from error
        print_notes(readings, write or sys.stderr.write)
        yield readings
