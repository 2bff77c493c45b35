"""The first pass: every file's cells into the spool, and what its stamps mean."""

import filecmp
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count, pairwise
from pathlib import Path

import numpy as np

from clp.metering.reader import titles
from clp.metering.reader.answers import answers_for, may_overrule, with_fallbacks
from clp.metering.reader.asking import ask_about_sheet, ask_for_columns
from clp.metering.reader.describe import layout_items, note_layout
from clp.metering.reader.labels import MEASURE_TAGS, Label, label
from clp.metering.reader.layout import NOT_INTERVALS, find_layout
from clp.metering.reader.options import MEANINGS, NoReadings, Options, Question, in_file
from clp.metering.reader.parts import Part
from clp.metering.reader.report import Report
from clp.metering.reader.scan import OtherMark, Scan, mark_of
from clp.metering.reader.shapes.compact import with_mapped_times
from clp.metering.reader.shapes.merged import with_merged_meters
from clp.metering.reader.shapes.tables import read_tables
from clp.metering.reader.spool import Shelf, Spool
from clp.metering.reader.stamptexts import Texts
from clp.metering.reader.suspects import watched
from clp.metering.reader.timetable import timetable
from portal.tables.cells import shown
from portal.tables.dates import DAY_S
from portal.tables.grid import Grid
from portal.tables.opening import Member, members
from portal.tables.stamps import NONE, Stamps
from portal.text import Text, msg

PREVIEW_CELLS = 100_000
PREVIEW_FILES = 5
# A workbook with more sheets of readings than a meter has channels is one of meters.
MOST_CHANNEL_SHEETS = 4


class Mixed(Exception):
    """The upload has several layouts, so an answer for all files cannot be meant to overrule any."""


class Intake:
    """Reads each table of an upload into a `Part`.

    A preview reads the start of the first files, and of the one with the table called `focus`.
    """

    def __init__(
        self, options: Options, spool: Spool, shelf: Shelf, report: Report, is_preview: bool, focus: str = ""
    ) -> None:
        self.options = options
        self.spool = spool
        self.shelf = shelf
        self.is_preview = is_preview
        self.focus = focus
        self.series_numbers = count()
        self._is_mixed = False
        self._has_many = False
        self._start(report)

    def _start(self, report: Report) -> None:
        self.report = report
        self.parts: list[Part] = []
        self.partial = False
        self._files = 0
        self._undated: list[tuple[Part, int]] = []
        self._refusals: list[NoReadings] = []

    def start_again_as_mixed(self) -> None:
        """Forget the parts. What was spooled so far keeps its series numbers, and is never asked for."""
        self._is_mixed = True
        self._start(Report())

    @property
    def _may_turn_mixed(self) -> bool:
        return not self._is_mixed and not self.options.layout and may_overrule(self.options)

    def read(self, files: Sequence[tuple[Path, str]], progress: Callable[[float], None]) -> None:
        """Read the files, each given as a path and a name. `progress` gets the share that is done."""
        sizes = np.array([max(path.stat().st_size, 1) for path, _ in files])
        shares = np.r_[0, np.cumsum(sizes)] / max(sizes.sum(), 1)
        for (path, name), stretch in zip(files, pairwise(shares), strict=True):
            with closing(members(path, name)) as unpacked:
                for member in unpacked:
                    self._has_many = len(files) > 1 or member.in_archive
                    if self.is_preview and self._files >= PREVIEW_FILES:
                        self.partial = True
                        if not self.focus:
                            break
                        if not self.focus.startswith(member.name):
                            continue
                    self._member(member, partial(_tell, progress, member, stretch))
                    self._files += 1
        self._note_copies(files)
        if not self.parts and self._refusals:
            raise self._refusals[0]
        if not self.parts:
            raise NoReadings(msg("No readings were found."))
        # A file without readings among others counts as one bad row.
        for number, refusal in enumerate(self._refusals):
            if refusal.field == "map" and not isinstance(refusal, Question) and self._may_turn_mixed:
                raise Mixed
            self.report.bad_count += 1
            self.report.bad_row(-1 - number, "", 0, refusal.message)
        self.partial = self.partial or any(part.partial for part in self.parts)
        self._settle_orders()
        self._settle_sides()

    def _note_copies(self, files: Sequence[tuple[Path, str]]) -> None:
        for (earlier, _), (later, name) in pairwise(files):
            if filecmp.cmp(earlier, later, shallow=False):
                self.report.note(name, msg("It is the same file again, and holds nothing new."))

    def _member(self, member: Member, progress: Callable[[], None]) -> None:
        notes: list[Text] = []
        parts, refusals = read_tables(member, notes, lambda grid: self._part(grid, progress), self.options)
        for note in notes:
            self.report.note("", note)
        if parts:
            for refusal in refusals:
                self.report.note("", msg("Left out: %(cause)s", cause=refusal.message))
        elif refusals:
            # A question helps more than a plain refusal.
            questions = [refusal for refusal in refusals if isinstance(refusal, Question)]
            self._refusals.append(questions[0] if questions else refusals[0])
        else:
            self._refusals.append(NoReadings(msg("%(file)s is empty.", file=member.name)))

        for part in parts:
            if not part.meter and len(parts) > 1 and self._is_named_by_sheet(part, parts):
                part.meter = part.sheet.strip()
            elif not part.meter:
                part.meter = part.options.meter or titles.stem_of(member.name)
                part.name_is_weak = not part.options.meter and not any(part.first_rows)
            sheet = label(part.sheet)
            if not sheet.rest and (len(parts) > 1 or sheet.unit or sheet.usual_unit):
                part.sheet_label = Label(sheet.tags & MEASURE_TAGS, "", sheet.unit, sheet.usual_unit)
        # A sheet called Export is a channel only beside one called Import.
        if not any(part.sheet_label.has("import", "use") for part in parts):
            for part in parts:
                if part.sheet.strip().lower() == "export":
                    part.sheet_label = Label()

    def _is_named_by_sheet(self, part: Part, parts: list[Part]) -> bool:
        """Two sheets under unknown words may be two meters, or as well the two directions of one."""
        if meaning := part.options.meanings("code").get(part.sheet.strip().casefold()):
            return meaning == "meter"
        if not titles.names_a_meter(part.sheet):
            return False
        is_wordy = not re.search(r"\d", part.sheet) and not label(part.sheet).has(*titles.OWNERS)
        if is_wordy and len(parts) <= MOST_CHANNEL_SHEETS and not any(part.first_rows):
            raise ask_about_sheet(part.name, part.sheet, MEANINGS["code"])
        return True

    def _part(self, grid: Grid, progress: Callable[[], None]) -> Part:
        """Reads a table with the answers that are its own. Others are tried only where it asks."""
        options, fallbacks = answers_for(grid, self.options, self._is_mixed)
        if options.meanings("code").get(grid.sheet.strip().casefold()) == "ignore":
            raise NoReadings(in_file(grid.name, msg("It was to be ignored.")))
        try:
            part = self._read_table(grid, options, fallbacks, progress)
        except Question as question:
            if self._may_turn_mixed and (self._has_many or self.parts):
                raise Mixed from question
            further = with_fallbacks(options, fallbacks, question)
            if further == options:
                raise
            part = self._read_table(grid, further, fallbacks, progress)
        if self._may_turn_mixed and part.signature != self.parts[0].signature:
            raise Mixed
        return part

    def _read_table(
        self, grid: Grid, options: Options, fallbacks: Options, progress: Callable[[], None]
    ) -> Part:
        grid = with_mapped_times(grid, options.map)
        layout = find_layout(grid, options)
        if fallbacks.file_zone and not (options.file_zone or layout.time.zone):
            options = replace(options, file_zone=fallbacks.file_zone)
            layout = replace(layout, time=replace(layout.time, says_winter_time=False))
        zone = options.file_zone or layout.time.zone or options.zone
        mark = mark_of(options)
        # The scan starts again if later rows show the other decimal mark.
        while True:
            part = Part(
                len(self.parts),
                self._files,
                grid.name,
                grid.sheet,
                layout.signature,
                layout.time,
                self.report,
                zone,
                options=options,
                fallbacks=fallbacks,
            )
            if not layout.names_meters and (titled := titles.titled_meter(layout.head.titles, grid.name)):
                part.meter = options.meter or titled.name
                part.name_is_weak = titled.is_weak and not options.meter
            scan = Scan(part, layout, self.spool, self.series_numbers, mark, grid.delimiter)
            try:
                scan.run(
                    watched(with_merged_meters(grid, layout), layout, options),
                    PREVIEW_CELLS if self.is_preview else None,
                    progress,
                )
                break
            except OtherMark as other:
                mark = other.args[0]
        texts = Texts(scan.stamps, layout.time)
        if not layout.values[0].slots and not part.partial and _only_days(texts):
            raise ask_for_columns(layout.head, grid.name, NOT_INTERVALS, layout.time.columns)
        scan.check_mark()
        part.interval_minutes = titles.interval_in(layout.head.titles)
        part.items = layout_items(layout, grid.encoding)
        scan.statuses.settle(part)
        note_layout(part, layout, grid.encoding)

        if texts.first.order_matters:
            part.order = options.date_order or texts.first.order(consecutive=False) or fallbacks.date_order
            if part.order is None:
                self.parts.append(part)
                self._undated.append((part, self.shelf.put(scan.stamps)))
                return part
        self._place(part, texts)
        self.parts.append(part)
        return part

    def _place(self, part: Part, texts: Texts) -> None:
        part.timetable = self.shelf.put(timetable(texts, part, part.options.stamps, self.options.zone))

    def _settle_orders(self) -> None:
        """A file whose own dates leave the order open follows the files of the same form."""
        for signature in dict.fromkeys(part.signature for part, _ in self._undated):
            undated = [
                (part, Texts(self.shelf.get(shelved), part.time))
                for part, shelved in self._undated
                if part.signature == signature
            ]
            known = {part.order for part in self.parts if part.signature == signature and part.order}
            shared: str | None
            if len(known) == 1:
                shared = known.pop()
            else:
                shared = _pooled([texts.first for _part, texts in undated]).order()
            for part, texts in undated:
                part.order = texts.first.order() or shared
                if part.order is None and not self.partial:
                    example = texts.texts[int((texts.first.dmy_s != texts.first.mdy_s).argmax())].as_py()
                    question = msg(
                        "“%(value)s” could have the day or the month first. Choose the date order.",
                        value=shown(example),
                    )
                    raise Question(part.name, question, "date_order", ["dmy", "mdy"])
                if part.order is None:
                    part.note(msg("The order of day and month will be settled from the whole upload."))
                elif part.order == "mdy":
                    part.note(msg("Dates were read with the month first."))
                else:
                    part.note(msg("Dates were read with the day first."))
                self._place(part, texts)

    def _settle_sides(self) -> None:
        """Settle which end a stamp names. A file without evidence follows others of its form."""
        sides: dict[str, set[str]] = defaultdict(set)
        for part in self.parts:
            if part.side:
                sides[part.signature].add(part.side)
        for part in self.parts:
            if part.side is None and len(sides[part.signature]) == 1:
                (part.side,) = sides[part.signature]
            part.side = part.side or part.options.usual_stamps


def _pooled(several: list[Stamps]) -> Stamps:
    return replace(
        several[0],
        dmy_s=np.concatenate([stamps.dmy_s for stamps in several]),
        mdy_s=np.concatenate([stamps.mdy_s for stamps in several]),
    )


def _only_days(texts: Texts) -> bool:
    """Whether no stamp of the whole table has a time of day."""
    moments = [stamps.dmy_s[stamps.dmy_s != NONE] for stamps in (texts.first, texts.until) if stamps]
    return (
        texts.time.is_date_only and texts.time.length is None and not (np.concatenate(moments) % DAY_S).any()
    )


def _tell(progress: Callable[[float], None], member: Member, stretch: tuple[float, float]) -> None:
    progress(float(np.interp(member.done(), (0, 1), stretch)))
