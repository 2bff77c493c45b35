"""Staff's changes to readings. Each is a new revision with a reason, and can be withdrawn."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from clp.metering import events
from clp.metering.calc import edits
from clp.metering.calc.layers import QUARTER, clip, reading_count
from clp.metering.calc.spans import Channel, minute_of
from clp.metering.models import Finding, Revision
from clp.metering.operations import store
from clp.metering.queries import spans_of
from clp.register.models import Point
from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import msg

LONGEST_EDIT = timedelta(days=366)
NEARBY_MINUTES = 31 * 1440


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
) -> Revision:
    """Replace the period's active import by `kwh`, multiply it by `factor`, or with neither exclude it."""
    first, last = minute_of(start), minute_of(end)
    if (
        first % QUARTER
        or last % QUARTER
        or not timedelta(0) < end - start <= LONGEST_EDIT
        or start.year < 1990
        or end > timezone.now() + timedelta(days=1)
    ):
        raise InputError(msg("Give a past period of up to a year, from and to a quarter-hour."), field="end")
    is_exclusion = not kwh and factor is None
    kind = Revision.Kind.EXCLUSION if is_exclusion else Revision.Kind.EDIT
    revision = store.begin_revision(kind, user=user, point=point, start=start, end=end, reason=reason)
    [(_point, nearby)] = spans_of([point.pk], first - NEARBY_MINUTES, last + NEARBY_MINUTES, revision.pk - 1)
    if kwh:
        # An exclusion is kept by quarters, which says nothing of the meter's own interval.
        spans = [edits.replacement([span for span in nearby if reading_count([span])], first, last, kwh)]
    elif not reading_count(stored := clip(nearby, first, last)):
        raise InputError(msg("No reading starts in this period."), field="start")
    else:
        spans = [edits.exclusion(first, last)] if factor is None else edits.scaled(stored, factor)
    store.add_blocks(revision, [(point.pk, Channel.ACTIVE_IMPORT, spans)])
    url = reverse("metering:meter", args=[point.pk], query={"day": timezone.localdate(start)})
    record(
        user, events.EXCLUDED if is_exclusion else events.EDITED, url=url, start=start, end=end, reason=reason
    )
    return revision


@transaction.atomic
def withdraw(user: User, revision: Revision, reason: str) -> Revision:
    """Uncover what lay under an upload or an edit."""
    lock_until_commit("readings")
    if revision.withdraws_id or Revision.objects.filter(withdraws=revision).exists():
        raise InputError(msg("This is already withdrawn."))
    withdrawal = store.begin_revision(Revision.Kind.WITHDRAWAL, user=user, withdraws=revision, reason=reason)
    store.uncover(withdrawal)
    record(user, events.WITHDRAWN, url=revision.get_absolute_url(), revision=revision.pk, reason=reason)
    return withdrawal


@transaction.atomic
def clear_findings(user: User, findings: QuerySet[Finding], note: str) -> int:
    count = findings.filter(cleared_at=None).update(cleared_by=user, cleared_at=timezone.now(), note=note)
    record(user, events.CLEARED, count=count, note=note)
    return count


def log_read(user: User, point: Point, day: date) -> None:
    """One customer's readings are personal data (Art. 14)."""
    record(user, events.READ, url=reverse("metering:meter", args=[point.pk], query={"day": day}), day=day)
