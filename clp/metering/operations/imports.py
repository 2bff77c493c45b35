"""The worker's side of an upload: read, place, compare, check and store. All of it, or nothing."""

import gc
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from django.db import transaction
from django.utils import timezone
from numpy.typing import NDArray

from clp.metering import events
from clp.metering.calc import batches
from clp.metering.calc.batches import MeterBatch, PointBatch
from clp.metering.calc.checks import ENERGY_LEAST_MINUTES, Flag, register_mismatch
from clp.metering.calc.comparing import compare_all
from clp.metering.calc.days import DAY_MINUTES, Stack, local_days, stacked
from clp.metering.calc.doubts import HISTORY_DAYS
from clp.metering.calc.layers import Difference, Period, clip, compare, reading_count
from clp.metering.calc.points import batch_at_points, refuse_unplaced, unknown_meters
from clp.metering.calc.spans import MISSING, Channel, Span, instant_of
from clp.metering.calc.thresholds import DatedThresholds
from clp.metering.models import Revision, Upload
from clp.metering.operations import store
from clp.metering.operations.findings import note_file_findings
from clp.metering.operations.judging import judge, suspects_among
from clp.metering.operations.resending import earlier_twin, place_of, replaced_months, would_give_the_same
from clp.metering.operations.restating import changes_made_by, restate_multiplications
from clp.metering.queries.examination import question_for
from clp.metering.queries.readings import spans_in, spans_of
from clp.metering.queries.thresholds import dated_thresholds
from clp.metering.reader import Options, Readings, Scanned, scan_files
from clp.register.calc.directory import Directory
from clp.register.queries import directory, latest_version
from portal.audit.operations import record
from portal.bulk import fetch_integers, integer_array
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.overlap import one_ahead
from portal.text import Text, msg

KIND = "metering.import"
READINGS_AT_ONCE = 900_000
# While another import has the store, this many batches are made ready.
BATCHES_AHEAD = 10
CORRECTIONS_KEPT = 500
FINDINGS_A_METER = 50
NOTES_KEPT = 500
OBJECTS_BETWEEN_COLLECTIONS = 2_000_000
# How many of an upload's meters are asked whether its unit and clock are right.
WITNESSES = 200
# The part of a job's progress that reading its files takes.
READING_SHARE = 0.6
REPORTED_UNTIL = "SELECT point_id, end_minute FROM metering_reporting WHERE point_id = ANY(%s::bigint[])"
# A point's id and its spans on one channel.
Given = tuple[int, list[Span]]


def _stacked_readings(stacks: Iterable[Stack]) -> int:
    return sum(int(np.count_nonzero(stack.micro_kwh != MISSING)) for stack in stacks)


class _ReportedUntil:
    """The minute at which some points' stored readings end."""

    def __init__(self, point_ids: list[int]) -> None:
        self._point_ids, entry_counts = np.unique(point_ids, return_counts=True)
        self._end_minutes = np.zeros(len(self._point_ids), np.int64)
        reported_ids, end_minutes = fetch_integers(REPORTED_UNTIL, [integer_array(point_ids)], 2)
        self._end_minutes[self._point_ids.searchsorted(reported_ids)] = end_minutes
        # A point that comes twice, as after a swap of its device, may overlap itself.
        self._end_minutes[entry_counts > 1] = np.iinfo(np.int64).max

    def of(self, point_ids: int | NDArray[np.int64]) -> NDArray[np.int64]:
        return self._end_minutes[self._point_ids.searchsorted(point_ids)]


@dataclass
class Import:
    """An upload on its way into the store, a batch of meters at a time.

    `place` is the revision of an earlier upload of the same files, if this one is to replace it.
    """

    upload: Upload
    revision: Revision
    known: Directory[int]
    zone: str
    counts: Counter = field(default_factory=Counter)
    points: set[int] = field(default_factory=set)
    findings: Counter = field(default_factory=Counter)
    place: int | None = None
    # The rest is of active import. The periods that changed, by point, and the same turned round:
    changed: dict[int, list[Period]] = field(default_factory=dict)
    touched: dict[Period, list[int]] = field(default_factory=lambda: defaultdict(list))
    wholly_new: dict[Period, list[int]] = field(default_factory=lambda: defaultdict(list))
    # The points whose days look ordinary, so that they need not be read again to be judged.
    screened: set[int] = field(default_factory=set)
    witnesses: dict[int, list[Span]] = field(default_factory=dict)
    mismatches: list[tuple[int, Flag]] = field(default_factory=list)

    def add(self, batch: PointBatch | list[batches.Placed], blocks: list[store.Packed] | None = None) -> None:
        """Compare a batch with what is stored, screen it and store it. Its `blocks` may be packed already."""
        if isinstance(batch, list):
            batch = PointBatch(others=batch)
        for channel in batch.channels:
            self._take(batch, channel)
        store.add_packed(self.revision, blocks or store.packed_batch(batch), self.place)

    def _take(self, batch: PointBatch, channel: Channel) -> None:
        point_ids = batch.point_ids(channel)
        self.points.update(point_ids)
        stacks = batch.stacks_on(channel)
        others = batch.others_on(channel)
        self._note_extent([*stacks, *(span for _point_id, spans in others for span in spans)])
        if self.place:
            # What differs shows once all of it lies at its place.
            self.counts["same"] += _stacked_readings(stacks)
            self.counts["same"] += sum(reading_count(spans) for _point_id, spans in others)
            return

        # A point is fresh if nothing is stored for its days, so that the file is all there is to check.
        reported_until = _ReportedUntil(point_ids)
        overlapping: list[Given] = []
        for stack in stacks:
            is_fresh = reported_until.of(stack.owners) <= self._midnight_before(stack)
            if is_fresh.any():
                self._take_fresh_stack(channel, stack.take(is_fresh))
            for row in np.flatnonzero(~is_fresh).tolist():
                overlapping.append((int(stack.owners[row]), [stack.span(row)]))
        fresh: list[Given] = []
        for point_id, spans in others:
            if reported_until.of(point_id) <= self._midnight_before(spans[0]):
                fresh.append((point_id, spans))
            else:
                overlapping.append((point_id, spans))
        self._take_fresh(channel, fresh)
        self._take_overlapping(channel, overlapping)

    def _midnight_before(self, readings: Span | Stack) -> int:
        return local_days(readings.start_minute, readings.start_minute + 1, self.zone).start_minute

    def _note_extent(self, readings: Sequence[Span | Stack]) -> None:
        start_minute = min(each.start_minute for each in readings)
        end_minute = max(each.end_minute for each in readings)
        self.counts["start_minute"] = min(start_minute, self.counts["start_minute"] or start_minute)
        self.counts["end_minute"] = max(end_minute, self.counts["end_minute"])

    def _take_fresh_stack(self, channel: Channel, stack: Stack) -> None:
        """The daily case: many points with new readings at the same times."""
        self.counts["new"] += _stacked_readings([stack])
        if channel != Channel.ACTIVE_IMPORT:
            return
        point_ids = stack.owners.tolist()
        self._screen(point_ids, [replace(stack, owners=np.arange(len(point_ids)))])
        period = stack.start_minute, stack.end_minute
        is_long = stack.end_minute - stack.start_minute >= ENERGY_LEAST_MINUTES
        if is_long or not self.changed.keys().isdisjoint(point_ids):
            for row, point_id in enumerate(point_ids):
                self._note_news(point_id, [stack.span(row)], [period])
            return

        for row in range(-len(self.changed) % self._witness_step, len(point_ids), self._witness_step):
            self.witnesses[point_ids[row]] = [deepcopy(stack.span(row))]
        self.changed.update(dict.fromkeys(point_ids, [period]))  # noqa: RUF024 - the list is never altered
        is_whole = (stack.micro_kwh != MISSING).all(axis=1)
        self.wholly_new[period] += stack.owners[is_whole].tolist()
        self.touched[period] += stack.owners[~is_whole].tolist()

    def _take_fresh(self, channel: Channel, given: list[Given]) -> None:
        stacks = stacked([spans for _point_id, spans in given])
        self.counts["new"] += _stacked_readings(stacks)
        if channel != Channel.ACTIVE_IMPORT:
            return
        self._screen([point_id for point_id, _spans in given], stacks)
        for point_id, spans in given:
            self._note_news(point_id, spans, [(span.start_minute, span.end_minute) for span in spans])

    def _take_overlapping(self, channel: Channel, given: list[Given]) -> None:
        if not given:
            return
        # An hour that starts before the first new quarter is covered by it too.
        start_minute = min(spans[0].start_minute for _point_id, spans in given) - 45
        end_minute = max(spans[-1].end_minute for _point_id, spans in given)
        point_ids = [point_id for point_id, _spans in given]
        previous_revision = self.revision.pk - 1
        stored = spans_of(point_ids, start_minute, end_minute, previous_revision, channel, with_edits=False)
        differences = compare_all([old for _point_id, old in stored], [spans for _point_id, spans in given])
        for (point_id, spans), difference in zip(given, differences, strict=True):
            self._count(point_id, channel, difference)
            if channel == Channel.ACTIVE_IMPORT and difference.periods:
                self.screened.discard(point_id)
                self._note_news(point_id, spans, difference.periods)

    @cached_property
    def _thresholds(self) -> DatedThresholds:
        return dated_thresholds()

    @property
    def _witness_step(self) -> int:
        """Witnesses are spread through the upload, so that a district's fault is not taken for the file's."""
        return len(self.known.annual_kwh) // WITNESSES + 1

    def _screen(self, point_ids: list[int], stacks: list[Stack]) -> None:
        suspects = suspects_among(point_ids, stacks, self.known.annual_kwh, self.zone, self._thresholds)
        self.screened.update(point_id for point_id in point_ids if point_id not in self.changed)
        self.screened -= suspects

    def _count(self, point_id: int, channel: Channel, difference: Difference) -> None:
        self.counts["new"] += difference.new
        self.counts["same"] += difference.same
        self.counts["changed"] += len(difference.changed)
        room = CORRECTIONS_KEPT - len(self.upload.corrections)
        self.upload.corrections += [[point_id, channel, *row] for row in difference.changed[:room].tolist()]

    def _note_news(self, point_id: int, spans: list[Span], periods: Sequence[Period]) -> None:
        if len(self.changed) % self._witness_step == 0:
            first_weeks = clip(spans, 0, spans[0].start_minute + HISTORY_DAYS * DAY_MINUTES)
            # A copy, so that the rest of its batch can be freed.
            self.witnesses[point_id] = deepcopy(first_weeks)
        self._note_change(point_id, periods)
        if spans[-1].end_minute - spans[0].start_minute >= ENERGY_LEAST_MINUTES:
            mismatches = register_mismatch(spans, self.known.annual_kwh.get(point_id, np.nan))
            self.mismatches += [(point_id, flag) for flag in mismatches]

    def _note_change(self, point_id: int, periods: Sequence[Period]) -> None:
        self.changed[point_id] = sorted([*self.changed.get(point_id, ()), *periods])
        for period in periods:
            self.touched[period].append(point_id)

    def replace_twin(self, place: int) -> bool:
        """Count what now differs from the earlier upload of the same files. Returns whether anything does."""
        months = replaced_months(self.revision, place)
        vacated = [
            store.empty_block(each.point_id, each.channel, each.month) for each in months if each.is_vacated
        ]
        store.add_packed(self.revision, vacated, place)

        extents: dict[Channel, dict[int, Period]] = defaultdict(dict)
        for month in months:
            start, end = extents[month.channel].get(month.point_id, (month.start_minute, month.end_minute))
            extents[month.channel][month.point_id] = (
                min(start, month.start_minute),
                max(end, month.end_minute),
            )
        for channel, periods in extents.items():
            before = spans_in(periods, self.revision.pk - 1, channel, with_edits=False)
            after = spans_in(periods, self.revision.pk, channel, with_edits=False)
            for (point_id, old), (_point_id, new) in zip(before, after, strict=True):
                difference = compare(old, new)
                news = difference.new + len(difference.changed)
                self._count(point_id, channel, replace(difference, same=-min(news, self.counts["same"])))
                self.counts["removed"] += compare(new, old).new
        restate_multiplications(self.revision, extents[Channel.ACTIVE_IMPORT])
        for point_id, changes in changes_made_by(self.revision, extents[Channel.ACTIVE_IMPORT]).items():
            self._note_change(point_id, changes)
        return bool(months)

    def judge(self) -> None:
        """Ask about the whole upload if it must wait, and otherwise hold and flag its days."""
        previous_revision = self.revision.pk - 1
        if not self.upload.confirmed:
            question = question_for(self.witnesses, self.known.annual_kwh, self.zone, previous_revision)
            if question:
                raise question
        store.add_touches(self.revision, self.wholly_new, is_whole=True)
        store.add_touches(self.revision, self.touched)
        self.counts["held_days"] = judge(self.revision, self.changed, self.zone, screened=self.screened)
        # Held readings explain a mismatch with the register, and have their own finding.
        held_ids = set(self.revision.holds.values_list("point", flat=True))
        self.flag([(point_id, flag) for point_id, flag in self.mismatches if point_id not in held_ids])

    def flag(self, found: list) -> None:
        """Record findings. Each is a point, and anything with a code, a message and a period in minutes."""
        kept = []
        for point_id, flag in found:
            self.findings[point_id, flag.code] += 1
            if self.findings[point_id, flag.code] <= FINDINGS_A_METER:
                kwh = getattr(flag, "kwh", None)
                kept.append(
                    (point_id, Flag(flag.code, flag.message, flag.start_minute, flag.end_minute, kwh))
                )
        note_file_findings(self.revision, kept)


class _Prepared(NamedTuple):
    """A batch that is ready to be stored, and the number of meters up to its last."""

    batch: PointBatch
    blocks: list[store.Packed]
    meters_done: int


def _prepared(
    meters: Iterable[MeterBatch], known: Directory[int], zone: str, secondary: bool, unplaced: list[Text]
) -> Iterator[_Prepared]:
    """All that can be done without the database, so that a thread can do it."""

    def prepare(batch: PointBatch) -> _Prepared:
        batch = batch.restacked()
        return _Prepared(batch, store.packed_batch(batch), meters_done)

    waiting = PointBatch()
    meters_done = 0
    for meter_batch in meters:
        waiting.extend(batch_at_points(meter_batch, known, zone, secondary, unplaced.append))
        meters_done += len(meter_batch)
        if waiting.interval_count > READINGS_AT_ONCE:
            yield prepare(waiting)
            waiting = PointBatch()
    yield prepare(waiting)


def take_in(
    upload: Upload,
    meters: Iterable[MeterBatch],
    known: Directory[int],
    unplaced: list[Text],
    *,
    twin: Upload | None = None,
    progress: Callable[[int], None] = lambda _meters_done: None,
) -> Import:
    """Place, compare and store an upload's meters as a new revision, which is then still to be judged.

    What the register cannot place is added to `unplaced`.
    """
    zone = Options(**upload.options).zone
    with one_ahead(_prepared(meters, known, zone, upload.secondary, unplaced), BATCHES_AHEAD) as ready:
        revision = store.begin_revision(Revision.Kind.UPLOAD, upload=upload, user=upload.user)
        work = Import(upload, revision, known, zone, place=place_of(twin) if twin else None)
        for batch, blocks, meters_done in ready:
            work.add(batch, blocks)
            progress(meters_done)
    return work


def _conclude(work: Import, readings: Readings, unplaced: list[Text]) -> None:
    """Record the reader's findings, and what the upload's page will say."""
    upload = work.upload
    placed_findings = [
        (work.known.point_of(finding.meter, instant_of(finding.start_minute).date()), finding)
        for finding in readings.findings
    ]
    work.flag([(point_id, finding) for point_id, finding in placed_findings if point_id])
    # No meter's name has a line break, so none is found across two files' names.
    file_names = "\n".join(file.name for file in upload.files.all())
    upload.names_its_meters = not any(meter in file_names for meter in readings.meter_names)
    upload.counts = {"new": 0, "same": 0, "changed": 0, **work.counts, "meters": len(work.points)}
    upload.notes = readings.notes[:NOTES_KEPT]
    upload.skipped = [*readings.bad_rows, *unplaced][:NOTES_KEPT]
    details = {"name": upload.name, "new": work.counts["new"], "changed": work.counts["changed"]}
    record(upload.user, events.IMPORTED, url=upload.get_absolute_url(), **details)


@transaction.atomic
def _store(job: Job, upload: Upload, scanned: Scanned, options: Options, twin: Upload | None) -> bool:
    """Returns whether it was stored, which it is not if it gives just what its `twin` gave."""
    register_version = latest_version()
    known = directory(scanned.meter_names, timezone.localdate(), with_multipliers=upload.secondary)
    if upload.secondary or known.devices:
        upload.register_version = register_version
    readings = scanned.readings
    if scanned.has_bad_rows or not all(name in known for name in scanned.meter_names):
        # It may well be refused, so the store is not touched until that is known.
        meters = scanned.whole(lambda _: job.report(READING_SHARE, msg("Reading the file"))).batches()
    else:
        meters = scanned.in_batches()
    unplaced = unknown_meters(readings.meter_names, known, readings.first_row)
    refuse_unplaced(unplaced, options.skip_bad_rows)

    def report(meters_done: int) -> None:
        share = meters_done / len(scanned.meter_names)
        job.report(READING_SHARE + (1 - READING_SHARE) * share, msg("Checking and storing"))

    work = take_in(upload, meters, known, unplaced, twin=twin, progress=report)
    refuse_unplaced(unplaced, options.skip_bad_rows)
    if not work.counts["new"] + work.counts["same"] + work.counts["changed"]:
        raise InputError(msg("There is no reading to store."), problems=[*readings.bad_rows, *unplaced])
    if work.place and not work.replace_twin(work.place):
        transaction.set_rollback(True)
        return False
    work.judge()
    _conclude(work, readings, unplaced)
    return True


@contextmanager
def _seldom_collecting_garbage() -> Iterator[None]:
    """An import makes small objects for each meter, which Python would otherwise search again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_seldom_collecting_garbage()
def run_import(job: Job) -> str:
    """The job of an upload. Returns the address of its page."""
    upload = Upload.objects.get(job=job)
    options = Options(**upload.options)
    # The same files sent twice at once take turns, so the second finds the first.
    lock_until_commit(f"upload {upload.digest}")
    twin = earlier_twin(upload)
    if twin and would_give_the_same(twin, latest_version()):
        upload.repeats = twin
        upload.register_version = twin.register_version
    else:
        with ExitStack() as stack:
            files = [(stack.enter_context(file.on_disk()), file.name) for file in upload.files.all()]
            reading = scan_files(
                files, options, lambda share: job.report(READING_SHARE * share, msg("Reading the file"))
            )
            if not _store(job, upload, stack.enter_context(reading), options, twin):
                upload.repeats = twin
    if then := upload.follow_up:
        upload.follow_up_job = enqueue(
            then["kind"], Text.from_json(then["title"]), upload.user, **then["params"]
        )
    upload.save()
    return upload.get_absolute_url()


# Names of 0.1.0
Placed = batches.Placed
