"""The first pass: every file's cells into the spool, and what its stamps mean."""

import filecmp
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count, pairwise
from pathlib import Path

import numpy as np

from clp.metering.reader import titles
from clp.metering.reader.describe import layout_items
from clp.metering.reader.labels import MEASURE_TAGS, Label, label
from clp.metering.reader.layout import NOT_INTERVALS, find_layout
from clp.metering.reader.options import NoReadings, Options, Question, in_file
from clp.metering.reader.parts import Part
from clp.metering.reader.report import Report
from clp.metering.reader.scan import OtherMark, Scan, mark_of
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


class Intake:
    def __init__(
        self, options: Options, spool: Spool, shelf: Shelf, report: Report, is_preview: bool
    ) -> None:
        self.options, self.spool, self.shelf, self.report, self.is_preview = (
            options,
            spool,
            shelf,
            report,
            is_preview,
        )
        self.parts: list[Part] = []
        self.partial = False
        self.series_numbers = count()
        self._files = 0
        self._undated: list[tuple[Part, int]] = []
        self._refusals: list[NoReadings] = []

    def read(self, files: Sequence[tuple[Path, str]], progress: Callable[[float], None]) -> None:
        sizes = np.array([max(path.stat().st_size, 1) for path, _ in files])
        shares = np.r_[0, np.cumsum(sizes)] / max(sizes.sum(), 1)
        for (path, name), stretch in zip(files, pairwise(shares), strict=True):
            with closing(members(path, name)) as found:
                for member in found:
                    if self.is_preview and self._files >= PREVIEW_FILES:
                        self.partial = True
                        break
                    self._member(member, partial(_tell, progress, member, stretch))
                    self._files += 1
        self._note_copies(files)
        if not self.parts:
            raise self._refusals[0] if self._refusals else NoReadings(msg("No readings were found."))
        for number, refusal in enumerate(self._refusals):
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
        parts, refusals = read_tables(member, notes, lambda grid: self._part(grid, progress))
        if not parts:
            self._refusals.append(
                refusals[0] if refusals else NoReadings(msg("%(file)s is empty.", file=member.name))
            )
        for text in notes + [msg("Left out: %(cause)s", cause=r.message) for r in refusals if parts]:
            self.report.note("", text)
        for part in parts:
            by_sheet = len(parts) > 1 and titles.names_a_meter(part.sheet)
            part.meter = part.meter or (
                part.sheet.strip() if by_sheet else self.options.meter or titles.stem_of(member.name)
            )
            said = label(part.sheet)
            if not said.rest and (len(parts) > 1 or said.unit or said.usual_unit):
                part.sheet_label = Label(said.tags & MEASURE_TAGS, "", said.unit, said.usual_unit)
        # A sheet called Export is a channel only beside one called Import.
        if not any(part.sheet_label.has("import", "use") for part in parts):
            for part in parts:
                if part.sheet.strip().lower() == "export":
                    part.sheet_label = Label()

    def _part(self, grid: Grid, progress: Callable[[], None]) -> Part:
        options, layout = self.options, find_layout(grid, self.options)
        zone = options.file_zone or layout.time.zone or options.zone
        mark = mark_of(options)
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
            )
            if (titled := titles.meter_in(layout.head.titles)) and not layout.names_meters:
                part.meter = options.meter or titled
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
            raise NoReadings(in_file(grid.name, NOT_INTERVALS))
        scan.check_mark()
        part.interval_minutes = titles.interval_in(layout.head.titles)
        part.items = layout_items(layout, grid.encoding)
        if grid.encoding and grid.encoding.startswith("Windows"):
            part.note(msg("The text was read as %(encoding)s.", encoding=grid.encoding))
        if layout.meter_column is not None and not layout.head.labels[layout.meter_column].has(
            *titles.OWNERS
        ):
            part.note(
                msg(
                    "The column “%(name)s” was taken for the meter.",
                    name=shown(layout.head.name(layout.meter_column)),
                )
            )
        if any(map(titles.speaks_of_export, layout.head.titles)) and not layout.values[0].label.has_direction:
            part.note(msg("“Export” in its title was taken to mean the file, not energy fed into the grid."))
        if layout.unused:
            columns = ", ".join(map(shown, layout.unused[:30]))
            part.note(msg("These columns were not used: %(columns)s.", columns=columns))
        if len({values.meter for values in layout.values}) > 1:
            part.note(msg("Each column was read as a meter."))
        self.parts.append(part)

        if texts.first.order_matters:
            part.order = options.date_order or texts.first.order(consecutive=False)
            if part.order is None:
                self._undated.append((part, self.shelf.put(scan.stamps)))
                return part
        self._place(part, texts)
        return part

    def _place(self, part: Part, texts: Texts) -> None:
        part.timetable = self.shelf.put(timetable(texts, part, self.options.stamps, self.options.zone))

    def _settle_orders(self) -> None:
        """A file whose own dates leave the order open follows the files of the same form."""
        for signature in dict.fromkeys(part.signature for part, _ in self._undated):
            own = [
                (part, Texts(self.shelf.get(n), part.time))
                for part, n in self._undated
                if part.signature == signature
            ]
            known = {part.order for part in self.parts if part.signature == signature and part.order}
            shared = known.pop() if len(known) == 1 else _pooled([texts.first for _, texts in own]).order()
            for part, texts in own:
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
                else:
                    part.note(
                        msg("Dates were read with the month first.")
                        if part.order == "mdy"
                        else msg("Dates were read with the day first.")
                    )
                self._place(part, texts)

    def _settle_sides(self) -> None:
        """A file without evidence follows the files of the same form, if they agree."""
        sides: dict[str, set[str]] = {}
        for part in self.parts:
            sides.setdefault(part.signature, set()).update([part.side] if part.side else [])
        for part in self.parts:
            if part.side is None and len(sides[part.signature]) == 1:
                (part.side,) = sides[part.signature]


def _pooled(several: list[Stamps]) -> Stamps:
    return replace(
        several[0],
        dmy_s=np.concatenate([stamps.dmy_s for stamps in several]),
        mdy_s=np.concatenate([stamps.mdy_s for stamps in several]),
    )


def _only_days(texts: Texts) -> bool:
    moments = [stamps.dmy_s[stamps.dmy_s != NONE] for stamps in (texts.first, texts.until) if stamps]
    return (
        texts.time.is_date_only and texts.time.length is None and not (np.concatenate(moments) % DAY_S).any()
    )


def _tell(progress: Callable[[float], None], member: Member, stretch: tuple[float, float]) -> None:
    progress(float(np.interp(member.done(), (0, 1), stretch)))
