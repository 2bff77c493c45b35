"""The reader's entry points, and what they give."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from clp.metering.calc.spans import Channel, MeterSpans
from clp.metering.reader.alike import assembled
from clp.metering.reader.assemble import Assembler
from clp.metering.reader.describe import understood
from clp.metering.reader.intake import Intake, Mixed
from clp.metering.reader.options import WHICH_END, BadRows, NoReadings, Options, Question
from clp.metering.reader.parts import Part, Source
from clp.metering.reader.report import Finding, Report, Understood
from clp.metering.reader.spool import Shelf, Spool
from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import shown
from portal.text import Text, msg

SCAN_SHARE = 0.8
Found = dict[str, dict[Part, list[tuple[Source, int]]]]


@dataclass
class Readings:
    """`meter_names` are those with a reading, sorted. `bad_rows` words the first of `bad_row_count`.

    `signature` is a digest of the first table's header. A `partial` preview has not seen the whole upload.
    `assumptions` are the questions that would settle what was only assumed. `side` is the end of the
    interval that the first table's stamps name, if anything showed it.
    """

    _shelf: Shelf
    _places: dict[str, tuple[int, str, int]] = field(default_factory=dict)
    notes: list[Text] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    bad_rows: list[Text] = field(default_factory=list)
    bad_row_count: int = 0
    understood: list[Understood] = field(default_factory=list)
    signature: str = ""
    partial: bool = False
    assumptions: list[Question] = field(default_factory=list)
    side: str | None = None

    @property
    def meter_names(self) -> list[str]:
        return list(self._places)

    def meters(self) -> Iterator[MeterSpans]:
        """May be run through more than once, inside the `with` block."""
        return (self._shelf.get(place) for place, _, _ in self._places.values())

    def first_row(self, meter: str) -> tuple[str, int]:
        return self._places[meter][1:]


def read_files(
    files: Sequence[tuple[Path, str]], options: Options, progress: Callable[[float], None] | None = None
) -> AbstractContextManager[Readings]:
    """`files` are paths with the names that the user knows. `progress` gets shares from 0 to 1."""
    return _read(files, options, progress or (lambda _: None), is_preview=False)


def preview(path: Path, name: str, options: Options) -> AbstractContextManager[Readings]:
    """Reads a bounded first part. What only the rest can settle is not asked yet."""
    return _read([(path, name)], options, lambda _: None, is_preview=True)


def preview_files(
    files: Sequence[tuple[Path, str]], options: Options, focus: str = ""
) -> AbstractContextManager[Readings]:
    """As `preview`, for an upload's first files and the one with the table called `focus`."""
    return _read(files, options, lambda _: None, is_preview=True, focus=focus)


def _by_meter(parts: list[Part], spool: Spool) -> Found:
    found: Found = defaultdict(lambda: defaultdict(list))
    for part in parts:
        has_names = any(part.first_rows)
        for (meter, source), number in part.series.items():
            if not meter and has_names:
                _, rows, values = spool.get(number)
                part.refuse(rows, ~np.isnan(values), lambda _: msg("It has a value but no meter."))
            elif spool.has(number):
                found[meter or part.meter][part].append((source, number))
        for name in [meter or part.meter for meter in part.first_rows if meter or not has_names]:
            if len(name) > limits.METER_NAME_LENGTH or not name.isprintable():
                question = msg("“%(value)s” cannot be a meter's name.", value=shown(name))
                raise InputError(question, field="meter")
        if has_names and part.options.meter and part.options.meter not in part.first_rows:
            part.note(msg("It names its own meters, so the name that was given is not used."))
    if len(found) > limits.METERS:
        raise InputError(msg("It has more than %(limit)s meters.", limit=limits.METERS))
    return found


def _describe(parts: list[Part], shelf: Shelf) -> list[Understood]:
    described = []
    for part in parts:
        table, options = shelf.cached(part.timetable), part.options
        by_position = bool(part.time.until or part.time.is_range or table.number is not None)
        by_position = by_position or any(source.slots for _, source in part.series)
        if not by_position and not options.stamps and not all(used[3] for used in part.used):
            if part.side is None and part.used:
                part.assume(
                    msg("Nothing shows which end of its interval a stamp names. The start was assumed."),
                    Question(part.name, WHICH_END, "stamps"),
                )
            elif part.side == "end":
                part.note(msg("Its stamps name the end of each interval."))
        if not table.has_offsets and not options.file_zone:
            part.note(msg("Its times were read on this clock: %(zone)s.", zone=part.zone))
        if part.used and not any(used[0] == Channel.ACTIVE_IMPORT for used in part.used):
            part.note(msg("It holds no active import."))
        described.append(understood(part, table.has_offsets, by_position))
    return described


class Scanned:
    """Files whose cells have been read, but not yet put together by meter. Use one of its two methods, once.

    `meter_names` also has those that will turn out to have no reading.
    """

    def __init__(self, intake: Intake, results: Shelf) -> None:
        self._intake, self.readings = intake, Readings(results)
        self._found = _by_meter(intake.parts, intake.spool)
        self.meter_names = sorted(self._found)
        self.has_bad_rows = bool(intake.report.bad_count)

    def whole(self, progress: Callable[[float], None]) -> Readings:
        places, count = self.readings._places, len(self.meter_names)
        for i, meter in enumerate(self.one_by_one()):
            places[meter.meter] = self.readings._shelf.put(meter), *places[meter.meter][1:]
            if i % max(count // 20, 1) == 0:
                progress(i / count)
        progress(1.0)
        return self.readings

    def one_by_one(self) -> Iterator[MeterSpans]:
        """Keeps no meter. A refusal may come after the last, and only then does `readings` tell the rest."""
        intake, silent = self._intake, []
        assembler = Assembler(intake.options, intake.spool, intake.shelf, intake.report)
        for meter in assembled(self.meter_names, self._found, assembler):
            name = meter.meter
            part = next(iter(self._found[name]))
            if meter.channels:
                self.readings._places[name] = -1, part.name, part.first_rows.get(name) or part.first_rows[""]
                yield meter
            else:
                silent.append(name)
        self.readings.understood = _describe(intake.parts, intake.shelf)
        intake.spool.close()
        self._conclude(silent)

    def _conclude(self, silent: list[str]) -> None:
        intake, report, readings = self._intake, self._intake.report, self.readings
        if report.conflicts:
            raise InputError(
                msg("The same interval is given twice with different values. Remove the wrong rows."),
                problems=report.conflicts,
            )
        if report.bad_count and not intake.options.skip_bad_rows:
            raise BadRows(report.bad_count, report.bad_rows)
        if not readings._places and not intake.partial:
            causes = report.bad_rows + [finding.message for finding in report.findings[:1]]
            raise NoReadings(msg("No readings were found."), problems=causes)
        if silent:
            text = msg(
                "Meters without any value: %(count)s, such as %(meter)s.", count=len(silent), meter=silent[0]
            )
            report.note("", text)
        readings.notes, readings.findings = report.notes, report.findings
        readings.bad_rows, readings.bad_row_count = report.bad_rows, report.bad_count
        readings.signature, readings.partial = intake.parts[0].signature, intake.partial
        readings.assumptions = list(report.assumptions.values())
        readings.side = intake.parts[0].side


@contextmanager
def scan_files(
    files: Sequence[tuple[Path, str]],
    options: Options,
    progress: Callable[[float], None],
    is_preview: bool = False,
    focus: str = "",
) -> Iterator[Scanned]:
    """The first half of `read_files`, for a caller that stores each meter while the next is put together."""
    with closing(Shelf()) as results, closing(Spool()) as spool, closing(Shelf()) as shelf:
        intake = Intake(options, spool, shelf, Report(), is_preview, focus)
        try:
            intake.read(files, progress)
        except Mixed:
            intake.start_again_as_mixed()
            intake.read(files, progress)
        spool.finish(next(intake.series_numbers))
        yield Scanned(intake, results)


@contextmanager
def _read(
    files: Sequence[tuple[Path, str]],
    options: Options,
    progress: Callable[[float], None],
    is_preview: bool,
    focus: str = "",
) -> Iterator[Readings]:
    with scan_files(files, options, lambda share: progress(SCAN_SHARE * share), is_preview, focus) as scanned:
        yield scanned.whole(lambda share: progress(SCAN_SHARE + (1 - SCAN_SHARE) * share))
