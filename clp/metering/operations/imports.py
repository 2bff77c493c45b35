"""The worker's side of an upload: read, place, compare, check and store. All of it, or nothing."""

import gc
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
from django.db import transaction
from django.utils import timezone

from clp.metering import events
from clp.metering.calc.checks import ENERGY_LEAST_MINUTES, Flag, register_mismatch
from clp.metering.calc.comparing import compare_all
from clp.metering.calc.days import DAY_MINUTES, local_days, stacked
from clp.metering.calc.doubts import HISTORY_DAYS
from clp.metering.calc.layers import Difference, Period, clip, compare, reading_count
from clp.metering.calc.points import at_points, refuse_unplaced, unknown_meters
from clp.metering.calc.spans import MISSING, Channel, MeterSpans, Span, instant_of
from clp.metering.models import Revision, Upload
from clp.metering.operations import store
from clp.metering.operations.findings import note_file_findings
from clp.metering.operations.judging import judge, suspects_among
from clp.metering.operations.resending import earlier_twin, place_of, replaced_months, would_give_the_same
from clp.metering.operations.restating import changes_made_by, restate_multiplications
from clp.metering.queries.examination import question_for
from clp.metering.queries.readings import spans_in, spans_of
from clp.metering.reader import Options, Scanned, scan_files
from clp.register.calc.directory import Directory
from clp.register.queries import directory, latest_version
from portal.audit.operations import record
from portal.bulk import fetch_rows, integer_array
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.overlap import one_ahead
from portal.text import Text, msg

KIND = "metering.import"
READINGS_AT_ONCE = 1_500_000
CORRECTIONS_KEPT = 500
FINDINGS_A_METER = 50
NOTES_KEPT = 500
OBJECTS_BETWEEN_COLLECTIONS = 2_000_000
# How many of an upload's meters are asked whether its unit and clock are right.
WITNESSES = 200
REPORTED_UNTIL = "SELECT point_id, end_minute FROM metering_reporting WHERE point_id = ANY(%s::bigint[])"
Given = tuple[int, list[Span]]
Placed = tuple[int, Channel, list[Span]]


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
    # The rest is of active import, by point.
    changed: dict[int, list[Period]] = field(default_factory=dict)
    screened: set[int] = field(default_factory=set)
    witnesses: dict[int, list[Span]] = field(default_factory=dict)
    mismatches: list[tuple[int, Flag]] = field(default_factory=list)

    def add(self, batch: list[Placed], blocks: list[store.Packed] | None = None) -> None:
        point_ids = [point_id for point_id, _channel, _spans in batch]
        reported_until = dict(fetch_rows(REPORTED_UNTIL, [integer_array(point_ids)]))
        for channel in {channel for _point, channel, _spans in batch}:
            given = [(point_id, spans) for point_id, own, spans in batch if own == channel]
            self._take(channel, given, reported_until)
        store.add_packed(self.revision, store.packed(batch) if blocks is None else blocks, self.place)
        self.points.update(point_ids)

    def _take(self, channel: Channel, given: list[Given], reported_until: dict[int, int]) -> None:
        start = min(spans[0].start_minute for _point, spans in given)
        end = max(spans[-1].end_minute for _point, spans in given)
        self.counts["start_minute"] = min(start, self.counts["start_minute"] or start)
        self.counts["end_minute"] = max(end, self.counts["end_minute"])
        if self.place:
            # What differs shows once all of it lies at its place.
            self.counts["same"] += sum(reading_count(spans) for _point, spans in given)
            return

        # The daily case: nothing is stored for these days, so the file is all there is to compare and check.
        first_midnight = local_days(start, end, self.zone).start_minute
        entries = Counter(point_id for point_id, _spans in given)
        fresh: list[Given] = []
        overlapping: list[Given] = []
        for meter in given:
            is_fresh = reported_until.get(meter[0], 0) <= first_midnight and entries[meter[0]] == 1
            (fresh if is_fresh else overlapping).append(meter)
        self._take_fresh(channel, fresh)

        point_ids = [point_id for point_id, _spans in overlapping]
        stored = spans_of(point_ids, start - 45, end, self.revision.pk - 1, channel, with_edits=False)
        differences = compare_all(
            [old for _point_id, old in stored], [spans for _point_id, spans in overlapping]
        )
        for (point_id, spans), difference in zip(overlapping, differences, strict=True):
            self._count(point_id, channel, difference)
            if channel == Channel.ACTIVE_IMPORT and difference.periods:
                self.screened.discard(point_id)
                self._note_news(point_id, spans, difference.periods)

    def _take_fresh(self, channel: Channel, given: list[Given]) -> None:
        stacks = stacked([spans for _point_id, spans in given])
        self.counts["new"] += sum(int(np.count_nonzero(stack.micro_kwh != MISSING)) for stack in stacks)
        if channel != Channel.ACTIVE_IMPORT:
            return
        point_ids = [point_id for point_id, _spans in given]
        suspects = suspects_among(point_ids, stacks, self.known.annual_kwh, self.zone)
        self.screened.update(pk for pk in point_ids if pk not in self.changed)
        self.screened -= suspects
        for point_id, spans in given:
            self._note_news(point_id, spans, [(span.start_minute, span.end_minute) for span in spans])

    def _count(self, point_id: int, channel: Channel, difference: Difference) -> None:
        self.counts["new"] += difference.new
        self.counts["same"] += difference.same
        self.counts["changed"] += len(difference.changed)
        room = CORRECTIONS_KEPT - len(self.upload.corrections)
        self.upload.corrections += [[point_id, channel, *row] for row in difference.changed[:room].tolist()]

    def _note_news(self, point_id: int, spans: list[Span], periods: Sequence[Period]) -> None:
        # Evenly through the upload, so that one district's fault is not taken for the whole file's.
        if len(self.changed) % (len(self.known.annual_kwh) // WITNESSES + 1) == 0:
            first_weeks = clip(spans, 0, spans[0].start_minute + HISTORY_DAYS * DAY_MINUTES)
            self.witnesses[point_id] = deepcopy(first_weeks)
        self.changed[point_id] = sorted([*self.changed.get(point_id, ()), *periods])
        if spans[-1].end_minute - spans[0].start_minute >= ENERGY_LEAST_MINUTES:
            mismatches = register_mismatch(spans, self.known.annual_kwh.get(point_id, np.nan))
            self.mismatches += [(point_id, flag) for flag in mismatches]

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
        self.changed = changes_made_by(self.revision, extents[Channel.ACTIVE_IMPORT])
        return bool(months)

    def judge(self) -> None:
        """Ask about the whole upload if it must wait, and otherwise hold and flag its days."""
        previous_revision = self.revision.pk - 1
        if not self.upload.confirmed and (
            question := question_for(self.witnesses, self.known.annual_kwh, self.zone, previous_revision)
        ):
            raise question
        store.note_touches(
            self.revision, ((pk, period) for pk, own in self.changed.items() for period in own)
        )
        self.counts["held_days"] = judge(self.revision, self.changed, self.zone, screened=self.screened)
        # Held readings explain a mismatch with the register, and have their own finding.
        held_ids = set(self.revision.holds.values_list("point", flat=True))
        self.flag([(point_id, flag) for point_id, flag in self.mismatches if point_id not in held_ids])

    def flag(self, found: list) -> None:
        """Pairs of a point and anything with a code, a message, and a start and end minute."""
        kept = []
        for point_id, flag in found:
            self.findings[point_id, flag.code] += 1
            if self.findings[point_id, flag.code] <= FINDINGS_A_METER:
                kwh = getattr(flag, "kwh", None)
                kept.append(
                    (point_id, Flag(flag.code, flag.message, flag.start_minute, flag.end_minute, kwh))
                )
        note_file_findings(self.revision, kept)


def _batches(
    meters: Iterator[MeterSpans], work: Import, unplaced: list[Text]
) -> Iterator[tuple[int, list[Placed]]]:
    """Each batch, with the number of meters so far."""
    batch, size, done = [], 0, 0
    for done, meter in enumerate(meters, 1):
        if meter.meter not in work.known:
            continue
        for point, channels in at_points(
            meter, work.known, work.zone, work.upload.secondary, unplaced.append
        ):
            batch += [(point, channel, spans) for channel, spans in channels.items() if spans]
            size += sum(len(span.micro_kwh) for spans in channels.values() for span in spans)
        if size > READINGS_AT_ONCE:
            yield done, batch
            batch, size = [], 0
    yield done, batch


@transaction.atomic
def _store(job: Job, upload: Upload, scanned: Scanned, options: Options, twin: Upload | None) -> bool:
    """Returns whether it was stored, which it is not if it gives just what its `twin` gave."""
    register_version = latest_version()
    known = directory(scanned.meter_names, timezone.localdate())
    readings = scanned.readings
    if upload.secondary or known.devices:
        upload.register_version = register_version
    if scanned.has_bad_rows or not all(name in known for name in scanned.meter_names):
        # It may well be refused, so the store is not touched until that is known.
        meters = scanned.whole(lambda _: job.report(0.6, msg("Reading the file"))).meters()
    else:
        meters = scanned.one_by_one()
    unplaced = unknown_meters(readings.meter_names, known, readings.first_row)
    refuse_unplaced(unplaced, options.skip_bad_rows)
    work = Import(
        upload,
        store.begin_revision(Revision.Kind.UPLOAD, upload=upload, user=upload.user),
        known,
        options.zone,
        place=place_of(twin) if twin else None,
    )
    batches = ((done, batch, store.packed(batch)) for done, batch in _batches(meters, work, unplaced))
    with one_ahead(batches) as ready:
        for done, batch, blocks in ready:
            work.add(batch, blocks)
            job.report(0.6 + 0.4 * done / len(scanned.meter_names), msg("Checking and storing"))
    refuse_unplaced(unplaced, options.skip_bad_rows)
    if not work.counts["new"] + work.counts["same"] + work.counts["changed"]:
        raise InputError(msg("There is no reading to store."), problems=[*readings.bad_rows, *unplaced])
    if work.place and not work.replace_twin(work.place):
        transaction.set_rollback(True)
        return False

    work.judge()
    work.flag(
        [
            (point, found)
            for found in readings.findings
            if (point := known.point_of(found.meter, instant_of(found.start_minute).date()))
        ]
    )
    file_names = [file.name for file in upload.files.all()]
    upload.names_its_meters = not any(meter in name for meter in readings.meter_names for name in file_names)
    upload.counts = {"new": 0, "same": 0, "changed": 0, **work.counts, "meters": len(work.points)}
    upload.notes, upload.skipped = readings.notes[:NOTES_KEPT], [*readings.bad_rows, *unplaced][:NOTES_KEPT]
    details = {"name": upload.name, "new": work.counts["new"], "changed": work.counts["changed"]}
    record(upload.user, events.IMPORTED, url=upload.get_absolute_url(), **details)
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
                files, options, lambda share: job.report(0.6 * share, msg("Reading the file"))
            )
            if not _store(job, upload, stack.enter_context(reading), options, twin):
                upload.repeats = twin
    if then := upload.follow_up:
        upload.follow_up_job = enqueue(
            then["kind"], Text.from_json(then["title"]), upload.user, **then["params"]
        )
    upload.save()
    return upload.get_absolute_url()
