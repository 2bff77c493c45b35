"""Staff's changes to readings. Each is a new revision with a reason, and can be withdrawn."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from clp.metering import events
from clp.metering.calc import edits
from clp.metering.calc.layers import QUARTER, Period, clip, reading_count
from clp.metering.calc.spans import Channel, Span, minute_of
from clp.metering.calc.verdicts import Code
from clp.metering.models import Finding, Revision
from clp.metering.operations import store
from clp.metering.operations.findings import end_file_findings
from clp.metering.operations.judging import judge
from clp.metering.operations.restating import changes_made_by, extents_of, restate_multiplications
from clp.metering.queries import changed_since, spans_of
from clp.register.models import Point
from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import msg

LONGEST_EDIT = timedelta(days=366)
NEARBY_MINUTES = 31 * 1440
CHANGED_MEANWHILE = msg(
    "The readings of this period have changed since you opened this page. "
    "Look at them, and save again if the edit is still needed."
)


def _refuse_repeat(point: Point, start: datetime, end: datetime, factor: float) -> None:
    """Refuse a second multiplication by one factor, as when two people have the same work order."""
    standing = Revision.objects.filter(point=point, factor=factor, withdrawal=None)
    if earlier := standing.filter(start__lt=end, end__gt=start).first():
        message = msg(
            "%(name)s has already multiplied readings of this period by this factor: %(reason)s",
            name=str(earlier.user),
            reason=earlier.reason,
        )
        raise InputError(message, field="may_repeat")


def _refuse_bad_period(start: datetime, end: datetime) -> None:
    is_on_quarters = not minute_of(start) % QUARTER and not minute_of(end) % QUARTER
    is_past = start.year >= 1990 and end <= timezone.now() + timedelta(days=1)
    if not (is_on_quarters and is_past and timedelta(0) < end - start <= LONGEST_EDIT):
        raise InputError(msg("Give a past period of up to a year, from and to a quarter-hour."), field="end")


def _layer(
    point: Point, period: Period, kwh: Sequence[float], factor: float | None, as_of: int
) -> list[Span]:
    """The spans that an edit lays over the stored readings."""
    start_minute, end_minute = period
    around = start_minute - NEARBY_MINUTES, end_minute + NEARBY_MINUTES
    [(_point_id, nearby)] = spans_of([point.pk], *around, as_of, with_holds=False)
    if kwh:
        # An exclusion is kept by quarters, which says nothing of the meter's own interval.
        with_readings = [span for span in nearby if reading_count([span])]
        return [edits.replacement(with_readings, *period, kwh)]

    stored = clip(nearby, *period)
    if not reading_count(stored):
        raise InputError(msg("No reading starts in this period."), field="start")
    edits.refuse_cut_readings(nearby, *period)
    if factor is None:
        return [edits.exclusion(*period)]
    return edits.scaled(stored, factor)


@transaction.atomic
def edit(
    user: User,
    point: Point,
    start: datetime,
    end: datetime,
    reason: str,
    *,
    kwh: Sequence[float] = (),
    factor: float | None = None,
    seen_as_of: int | None = None,
    may_repeat: bool = True,
) -> Revision:
    """Replace the period's active import by `kwh`, multiply it by `factor`, or with neither exclude it.

    `seen_as_of` is the revision that the user looked at. The edit is refused if the period has changed since.
    Without `may_repeat` it is also refused if a part of the period was multiplied by the same factor before.
    """
    _refuse_bad_period(start, end)
    is_exclusion = not kwh and factor is None
    details = {
        "point": point,
        "start": start,
        "end": end,
        "reason": reason,
        "factor": None if kwh else factor,
    }
    lock_until_commit("readings")
    if seen_as_of is not None and changed_since(seen_as_of, [point.pk], start, end):
        raise InputError(CHANGED_MEANWHILE, field="seen_as_of")
    # A program has seen no page, so its repeat is known by being the very same edit.
    same_edits = Revision.objects.filter(withdrawal=None, **details)
    if seen_as_of is None and factor is not None and same_edits.exists():
        raise InputError(msg("These readings have already been multiplied by this factor, for this reason."))
    if factor is not None and not may_repeat:
        _refuse_repeat(point, start, end, factor)

    kind = Revision.Kind.EXCLUSION if is_exclusion else Revision.Kind.EDIT
    revision = store.begin_revision(kind, user=user, **details)
    period = minute_of(start), minute_of(end)
    layer = _layer(point, period, kwh, factor, as_of=revision.pk - 1)
    store.add_blocks(revision, [(point.pk, Channel.ACTIVE_IMPORT, layer)])
    judge(revision, {point.pk: [period]})

    event = events.EXCLUDED if is_exclusion else events.EDITED
    url = reverse("metering:meter", args=[point.pk], query={"day": timezone.localdate(start)})
    record(user, event, url=url, start=start, end=end, reason=reason)
    return revision


@transaction.atomic
def withdraw(user: User, revision: Revision, reason: str) -> Revision:
    """Uncover what lay under an upload or an edit, or take back an acceptance."""
    lock_until_commit("readings")
    if revision.withdraws_id or Revision.objects.filter(withdraws=revision).exists():
        raise InputError(msg("This is already withdrawn."))
    if not revision.can_be_withdrawn:
        raise InputError(msg("A hold cannot be withdrawn. Accept or correct the readings instead."))
    withdrawal = store.begin_revision(Revision.Kind.WITHDRAWAL, user=user, withdraws=revision, reason=reason)
    store.uncover(withdrawal)
    extents = extents_of(revision)
    restate_multiplications(withdrawal, extents)
    changed = changes_made_by(withdrawal, extents)
    store.note_touches(withdrawal, ((pk, period) for pk, periods in changed.items() for period in periods))
    for day in revision.accepted_days.order_by("start_minute"):
        changed.setdefault(day.point_id, []).append((day.start_minute, day.start_minute + QUARTER))
    zone = revision.upload.options.get("zone") if revision.upload else None
    judge(withdrawal, changed, zone)
    end_file_findings(withdrawal)
    record(user, events.WITHDRAWN, url=revision.get_absolute_url(), revision=revision.pk, reason=reason)
    return withdrawal


@transaction.atomic
def clear_findings(user: User, findings: QuerySet[Finding], note: str) -> int:
    """Note what staff found. Held and implausible readings need a decision instead, and are left open."""
    clearable = findings.filter(cleared_at=None).exclude(code__in=[Code.HELD, Code.IMPLAUSIBLE])
    count = clearable.update(cleared_by=user, cleared_at=timezone.now(), note=note)
    record(user, events.CLEARED, count=count, note=note)
    return count


def log_read(user: User, point: Point, day: date) -> None:
    """Record that a user looked at one customer's readings, which are personal data (Art. 14)."""
    record(user, events.READ, url=reverse("metering:meter", args=[point.pk], query={"day": day}), day=day)
