"""The worker's side of an upload: read, place, compare, check and store. All of it, or nothing."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

from django.db.models import Q
from django.utils import timezone

from clp.metering import events
from clp.metering.calc.checks import flags
from clp.metering.calc.layers import compare
from clp.metering.calc.points import at_points, refuse_unplaced, unknown_meters
from clp.metering.calc.spans import Channel, MeterSpans, Span, instant_of
from clp.metering.models import Finding, Revision, Upload
from clp.metering.operations import store
from clp.metering.queries import spans_of
from clp.metering.reader import Options, Scanned, scan_files
from clp.register.calc.directory import Directory
from clp.register.queries import directory
from portal.audit.operations import record
from portal.calendar.calc import parse_zone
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
Placed = tuple[int, Channel, list[Span]]


@dataclass
class Import:
    upload: Upload
    revision: Revision
    known: Directory[int]
    zone: str
    counts: Counter = field(default_factory=Counter)
    points: set[int] = field(default_factory=set)
    findings: Counter = field(default_factory=Counter)

    def add(self, batch: list[Placed], blocks: list[store.Packed] | None = None) -> None:
        for channel in {channel for _point, channel, _spans in batch}:
            self._compare(channel, [(point, spans) for point, own, spans in batch if own == channel])
        store.add_packed(self.revision, store.packed(batch) if blocks is None else blocks)
        self.points |= {point for point, _channel, _spans in batch}

    def _compare(self, channel: Channel, given: list[tuple[int, list[Span]]]) -> None:
        start = min(spans[0].start_minute for _point, spans in given)
        end = max(spans[-1].end_minute for _point, spans in given)
        self.counts["start_minute"] = min(start, self.counts["start_minute"] or start)
        self.counts["end_minute"] = max(end, self.counts["end_minute"])
        point_ids, before = [point for point, _spans in given], self.revision.pk - 1
        stored = spans_of(point_ids, start - 45, end, before, channel, with_edits=False)
        found, zone = [], parse_zone(self.zone)
        for (point, spans), (_point, old) in zip(given, stored, strict=True):
            difference = compare(old, spans)
            self.counts.update(new=difference.new, same=difference.same, changed=len(difference.changed))
            room = CORRECTIONS_KEPT - len(self.upload.corrections)
            self.upload.corrections += [[point, channel, *row] for row in difference.changed[:room].tolist()]
            if channel == Channel.ACTIVE_IMPORT and (difference.new or len(difference.changed)):
                found += [(point, flag) for flag in flags(spans, self.known.annual_kwh[point], zone)]
        self.flag(found)

    def flag(self, found: list) -> None:
        """Pairs of a point and anything with a code, a message, and a start and end minute."""
        rows = []
        for point, flag in found:
            self.findings[point, flag.code] += 1
            if self.findings[point, flag.code] <= FINDINGS_A_METER:
                period = {"start": instant_of(flag.start_minute), "end": instant_of(flag.end_minute)}
                rows.append(
                    Finding(
                        upload=self.upload, point_id=point, code=flag.code, message=flag.message, **period
                    )
                )
        Finding.objects.bulk_create(rows)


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


def _earlier_twin(upload: Upload) -> Upload | None:
    """An upload of the same files, read the same way and whole, that still stands."""
    same = Upload.objects.filter(digest=upload.digest, secondary=upload.secondary, revision__isnull=False)
    options = Options(**upload.options)
    standing = same.filter(
        Q(name=upload.name) | Q(names_its_meters=True), revision__withdrawal=None
    ).order_by("pk")
    return next((u for u in standing if not u.skipped and Options(**u.options).reads_like(options)), None)


def _store(job: Job, upload: Upload, scanned: Scanned, options: Options) -> None:
    known, readings = directory(scanned.meter_names, timezone.localdate()), scanned.readings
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
    )
    batches = ((done, batch, store.packed(batch)) for done, batch in _batches(meters, work, unplaced))
    with one_ahead(batches) as ready:
        for done, batch, blocks in ready:
            work.add(batch, blocks)
            job.report(0.6 + 0.4 * done / len(scanned.meter_names), msg("Checking and storing"))
    refuse_unplaced(unplaced, options.skip_bad_rows)
    if not work.counts["new"] + work.counts["same"] + work.counts["changed"]:
        raise InputError(msg("There is no reading to store."), problems=[*readings.bad_rows, *unplaced])
    work.flag(
        [
            (point, found)
            for found in readings.findings
            if (point := known.point_of(found.meter, instant_of(found.start_minute).date()))
        ]
    )
    file_names = [file.name for file in upload.files.all()]
    upload.names_its_meters = not any(meter in name for meter in readings.meter_names for name in file_names)
    upload.counts = {**work.counts, "meters": len(work.points)}
    upload.notes, upload.skipped = readings.notes[:NOTES_KEPT], [*readings.bad_rows, *unplaced][:NOTES_KEPT]
    details = {"name": upload.name, "new": work.counts["new"], "changed": work.counts["changed"]}
    record(upload.user, events.IMPORTED, url=upload.get_absolute_url(), **details)


def run_import(job: Job) -> str:
    upload = Upload.objects.get(job=job)
    options = Options(**upload.options)
    # The same files sent twice at once take turns, so the second finds the first.
    lock_until_commit(f"upload {upload.digest}")
    upload.repeats = _earlier_twin(upload)
    if not upload.repeats:
        with ExitStack() as stack:
            files = [(stack.enter_context(file.on_disk()), file.name) for file in upload.files.all()]
            reading = scan_files(
                files, options, lambda share: job.report(0.6 * share, msg("Reading the file"))
            )
            _store(job, upload, stack.enter_context(reading), options)
    if then := upload.follow_up:
        upload.follow_up_job = enqueue(
            then["kind"], Text.from_json(then["title"]), upload.user, **then["params"]
        )
    upload.save()
    return upload.get_absolute_url()
