"""A released result never changes. When its inputs do, its owner is told once, with the difference."""

import logging

from django.db import transaction
from django.db.models import Model
from django.utils import timezone

from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.notifications.operations import notify
from portal.safeguards import events, queries
from portal.safeguards.kinds import ResultKind, result_kinds
from portal.safeguards.models import SignOffRequest, Supersession
from portal.safeguards.review import Difference
from portal.text import msg

logger = logging.getLogger(__name__)


def _measure(kind: ResultKind, result: Model) -> Difference:
    try:
        with transaction.atomic():
            return kind.difference(result)
    except InputError as error:
        return Difference(msg("It cannot be calculated on today's inputs. %(cause)s", cause=error.message))


@transaction.atomic
def _review(kind: ResultKind, result: Model) -> None:
    lock_until_commit(f"supersession {kind.name} {result.pk}")
    known = queries.supersession_of(result)
    if known and not queries.changes_since(result, known.measured_versions):
        return

    # Taken first: a change that arrives during the measuring is then measured next time.
    versions = queries.current_versions(result)
    changes = queries.changes_under(result)
    if not changes:
        if known:
            known.delete()
            record(None, events.INPUTS_RESTORED, url=kind.url(result))
        return

    difference = _measure(kind, result)
    was_open = bool(known and known.is_open)
    supersession = known or Supersession(kind=kind.name, result_id=result.pk, owner=kind.owner)
    if known and known.difference.to_json() != difference.size.to_json():
        # The reason for leaving it was given for another difference.
        supersession.left_by = supersession.left_at = None
        supersession.left_reason = ""
    supersession.title = kind.title(result)
    supersession.changes = changes
    supersession.difference = difference.size
    supersession.needs_decision = difference.needs_decision
    supersession.measured_versions = versions
    supersession.measured_at = timezone.now()
    supersession.save()
    record(None, events.SUPERSEDED, url=kind.url(result))

    if supersession.is_open and not was_open:
        text = msg(
            "The inputs of “%(title)s” have changed. %(size)s", title=supersession.title, size=difference.size
        )
        notify(kind.owner, text, supersession.get_absolute_url())


def close_replaced(kind: ResultKind) -> None:
    """End the tasks about results that have been replaced, and reopen those of results back in force."""
    supersessions = Supersession.objects.filter(kind=kind.name)
    if not supersessions.exists():
        return
    in_force_ids = [result.pk for result in kind.in_force()]
    replaced = supersessions.filter(replaced_at=None).exclude(result_id__in=in_force_ids)
    replaced.update(replaced_at=timezone.now())
    back_in_force = supersessions.filter(result_id__in=in_force_ids).exclude(replaced_at=None)
    back_in_force.update(replaced_at=None)


def _close_pointless_requests() -> None:
    """Nobody needs to confirm a draft that has gone stale or been deleted."""
    for request in SignOffRequest.objects.filter(closed_at=None):
        result = request.definition.model._default_manager.filter(pk=request.result_id).first()
        if not result or not request.definition.may_still_pass(result):
            SignOffRequest.objects.filter(pk=request.pk).update(closed_at=timezone.now())


def review_released() -> None:
    """Look at every result in force. One that fails does not hide the others: it is raised at the end."""
    _close_pointless_requests()
    failures = []
    for kind in result_kinds().values():
        close_replaced(kind)
        for result in kind.in_force():
            try:
                _review(kind, result)
            except Exception as error:
                logger.exception("The inputs of %s %s could not be reviewed", kind.name, result.pk)
                failures.append(error)
    if failures:
        raise ExceptionGroup("Some released results could not be reviewed.", failures)


@transaction.atomic
def leave(user: User, supersession: Supersession, reason: str, measured_at: str | None = None) -> None:
    """Decide not to correct a result. `measured_at` dates the difference that the user saw."""
    lock_until_commit(f"supersession {supersession.kind} {supersession.result_id}")
    current = queries.supersessions_for(user).filter(pk=supersession.pk).first()
    if not current or not current.is_open:
        raise InputError(msg("This no longer waits for a decision."))
    if measured_at and measured_at != current.measured_at.isoformat():
        raise InputError(msg("The difference has changed since you opened this page. Load it again."))
    if not reason.strip():
        raise InputError(msg("Give a reason."), field="reason")
    current.left_by = user
    current.left_at = timezone.now()
    current.left_reason = reason.strip()
    current.save()
    record(user, events.LEFT, url=current.definition.url(current.result), reason=reason)
