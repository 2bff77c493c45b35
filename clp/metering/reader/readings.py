"""The reader's entry points, and what they give."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from clp.metering.calc.batches import MeterBatch
from clp.metering.calc.spans import Channel, MeterSpans
from clp.metering.reader.alike import assembled
from clp.metering.reader.assemble import Assembler
from clp.metering.reader.contents import Contents, MeterSources
from clp.metering.reader.describe import understood
from clp.metering.reader.intake import Intake, Mixed
from clp.metering.reader.options import WHICH_END, BadRows, NoReadings, Options, Question
from clp.metering.reader.parts import Part
from clp.metering.reader.report import Finding, Report, Understood
from clp.metering.reader.spool import Shelf, Spool
from portal.errors import InputError
from portal.text import Text, msg

SCAN_SHARE = 0.8


@dataclass
class Readings:
    """What an upload holds, and how it was read.

    `meter_names` are those with a reading, sorted. `bad_rows` words the first of `bad_row_count`.
    `signature` is a digest of the first table's header. A `partial` preview has not seen the whole upload.
    `assumptions` are the questions that would settle what was only assumed. `side` is the end of the
    interval that the first table's stamps name, if anything showed it.
    """

    _shelf: Shelf
    # Where each batch of meters lies on the shelf.
    _places: list[int] = field(default_factory=list)
    notes: list[Text] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    bad_rows: list[Text] = field(default_factory=list)
    bad_row_count: int = 0
    understood: list[Understood] = field(default_factory=list)
    signature: str = ""
    partial: bool = False
    assumptions: list[Question] = field(default_factory=list)
    side: str | None = None
    _names: list[str] = field(default_factory=list)
    _contents: Contents | None = None

    @property
    def meter_names(self) -> list[str]:
        return list(self._names)

    def meters(self) -> Iterator[MeterSpans]:
        """Each meter's spans. They may be run through more than once, inside the `with` block."""
        return (meter for batch in self.batches() for meter in batch)

    def batches(self) -> Iterator[MeterBatch]:
        """The same meters, with those of a daily file as arrays."""
        return map(self._shelf.get, self._places)

    def first_row(self, meter: str) -> tuple[str, int]:
        """The table and the row in which a meter first appears."""
        assert self._contents
        return self._contents.first_row(meter)


def read_files(
    files: Sequence[tuple[Path, str]], options: Options, progress: Callable[[float], None] | None = None
) -> AbstractContextManager[Readings]:
    """Read meter files, each given as a path and the name that the user knows.

    `progress` gets shares from 0 to 1.
    """
    return _read(files, options, progress or (lambda _: None), is_preview=False)


def preview(path: Path, name: str, options: Options) -> AbstractContextManager[Readings]:
    """Reads a bounded first part. What only the rest can settle is not asked yet."""
    return _read([(path, name)], options, lambda _: None, is_preview=True)


def preview_files(
    files: Sequence[tuple[Path, str]], options: Options, focus: str = ""
) -> AbstractContextManager[Readings]:
    """As `preview`, for an upload's first files and the one with the table called `focus`."""
    return _read(files, options, lambda _: None, is_preview=True, focus=focus)


def _describe(parts: list[Part], shelf: Shelf) -> list[Understood]:
    described = []
    for part in parts:
        table = shelf.cached(part.timetable)
        options = part.options
        by_position = bool(part.time.until or part.time.is_range or table.number is not None)
        by_position = by_position or any(source.slots for source in part.series)
        if not by_position and not options.stamps and not all(used.is_register for used in part.used):
            if part.side is None and part.used:
                part.assume(
                    msg("Nothing shows which end of its interval a stamp names. The start was assumed."),
                    Question(part.name, WHICH_END, "stamps"),
                )
            elif part.side == "end":
                part.note(msg("Its stamps name the end of each interval."))
        if not table.has_offsets and not options.file_zone:
            part.note(msg("Its times were read on this clock: %(zone)s.", zone=part.zone))
        if part.used and not any(used.channel == Channel.ACTIVE_IMPORT for used in part.used):
            part.note(msg("It holds no active import."))
        described.append(understood(part, table.has_offsets, by_position))
    return described


class Scanned:
    """Files whose cells have been read, but not yet put together by meter. Use one of its methods, once.

    `meter_names` also has those that will turn out to have no reading.
    """

    def __init__(self, intake: Intake, results: Shelf) -> None:
        self._intake = intake
        self._contents = Contents(intake.parts, intake.spool)
        self.readings = Readings(results, _contents=self._contents)
        self.meter_names = self._contents.names
        self.has_bad_rows = bool(intake.report.bad_count)

    def whole(self, progress: Callable[[float], None]) -> Readings:
        """Put all meters together and keep them, so that every refusal comes first."""
        readings = self.readings
        meter_count = 0
        for batch in self.in_batches():
            progress(meter_count / len(self.meter_names))
            readings._places.append(readings._shelf.put(batch))
            meter_count += len(batch)
        progress(1.0)
        return readings

    def one_by_one(self) -> Iterator[MeterSpans]:
        """As `in_batches`, a meter at a time."""
        return (meter for batch in self.in_batches() for meter in batch)

    def in_batches(self) -> Iterator[MeterBatch]:
        """Keeps no meter. A refusal may come after the last, and only then does `readings` tell the rest."""
        intake = self._intake
        assembler = Assembler(intake.options, intake.spool, intake.shelf, intake.report)
        silent: list[str] = []
        for batch in assembled(self._contents, assembler):
            silent += [meter.meter for meter in batch.others if not meter.channels]
            batch.others = [meter for meter in batch.others if meter.channels]
            yield batch
        silent_names = set(silent)
        self.readings._names = [name for name in self.meter_names if name not in silent_names]
        self.readings.understood = _describe(intake.parts, intake.shelf)
        intake.spool.close()
        self._conclude(silent)

    def _conclude(self, silent: list[str]) -> None:
        """Refuse the upload if it must be, and otherwise fill in the rest of `readings`."""
        intake = self._intake
        report = intake.report
        readings = self.readings
        if report.conflicts:
            raise InputError(
                msg("The same interval is given twice with different values. Remove the wrong rows."),
                problems=report.conflicts,
            )
        if report.bad_count and not intake.options.skip_bad_rows:
            raise BadRows(report.bad_count, report.bad_rows)
        if not readings._names and not intake.partial:
            causes = report.bad_rows + [finding.message for finding in report.findings[:1]]
            raise NoReadings(msg("No readings were found."), problems=causes)
        if silent:
            text = msg(
                "Meters without any value: %(count)s, such as %(meter)s.", count=len(silent), meter=silent[0]
            )
            report.note("", text)
        readings.notes = report.notes
        readings.findings = report.findings
        readings.bad_rows = report.bad_rows
        readings.bad_row_count = report.bad_count
        readings.signature = intake.parts[0].signature
        readings.partial = intake.partial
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


# Names of 0.1.0
Found = dict[str, MeterSources]
