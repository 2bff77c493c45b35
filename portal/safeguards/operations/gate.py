"""The one function through which every publication, release and approval goes."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db import transaction
from django.db.models import Model
from django.urls import reverse
from django.utils import timezone

from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.db import as_json, lock_until_commit
from portal.errors import InputError
from portal.notifications.operations import notify
from portal.safeguards import events, queries
from portal.safeguards.kinds import kind_of_result
from portal.safeguards.models import Passage, SecondPersonRule, SignOffRequest
from portal.safeguards.operations.supersessions import close_replaced
from portal.text import Text, msg


class StaleError(InputError):
    """The inputs have changed under a draft."""


class SecondPersonNeededError(InputError):
    """All is in order, but one person is not enough. `ask_second_person` takes this error further."""

    def __init__(self, result: Model, reason: str, terms: Mapping[str, Any]) -> None:
        super().__init__(msg("A second person must confirm this before it goes out."))
        self.result = result
        self.reason = reason
        self.terms = terms


def refuse_changes(changes: Sequence[Text]) -> None:
    """Stop a stale draft. No reason overrides this."""
    if changes:
        message = msg("The inputs have changed since this was calculated. Calculate it again.")
        raise StaleError(message, problems=changes)


def _first_person(user: User | None, result: Model, reason: str, terms: Mapping[str, Any]) -> User:
    """The colleague who has already asked for exactly this."""
    request = queries.open_request_for(result)
    if not user or not request or request.user == user or request.terms != terms:
        raise SecondPersonNeededError(result, reason, terms)
    return request.user


@transaction.atomic
def pass_gate(
    user: User | None,
    result: Model,
    *,
    reason: str = "",
    reason_field: str = "reason",
    terms: Mapping[str, Any] | None = None,
    accept_changes: bool = False,
) -> Passage:
    """Let a result out, or raise why not. Call it in the transaction that releases the result.

    `user` is None for the schedule. `reason` is why errors are passed, and recipients see it.
    `terms` are the choices that a second person must confirm unchanged.
    `accept_changes` is for a frozen filing, whose approver has dealt with the changes under it.
    """
    kind = kind_of_result(result)
    lock_until_commit(f"gate {kind.name} {result.pk}")
    verdict = queries.verdict_on(result)
    if not accept_changes:
        refuse_changes(verdict.changes)

    reason = reason.strip()
    if verdict.errors and not (user and reason):
        raise InputError(
            msg("The checks found errors. Correct them, or say why this goes out all the same."),
            field=reason_field,
            problems=[error.message for error in verdict.errors],
        )

    first_user = None
    if verdict.needs_second_person:
        # An error that appears after the first person has looked needs their look again.
        agreed = {**(terms or {}), "errors": sorted({error.code for error in verdict.errors})}
        first_user = _first_person(user, result, reason, as_json(agreed))

    SignOffRequest.objects.all().of(result).filter(closed_at=None).update(closed_at=timezone.now())
    # This result may be the correction that a task asked for.
    transaction.on_commit(lambda: close_replaced(kind), robust=True)
    return Passage.objects.create(
        kind=kind.name,
        result_id=result.pk,
        user=user,
        first_user=first_user,
        reason=reason,
        stored_errors=[error.to_json() for error in verdict.errors],
        accepted_versions=queries.current_versions(result) if verdict.changes else {},
    )


@transaction.atomic
def ask_second_person(
    user: User, needed: SecondPersonNeededError, url: str, typed: Mapping[str, Any] | None = None
) -> SignOffRequest:
    """Record the first person's word, and tell their colleagues. `url` is the gate's page."""
    result = needed.result
    kind = kind_of_result(result)
    lock_until_commit(f"gate {kind.name} {result.pk}")
    earlier = queries.open_request_for(result)
    if earlier and (earlier.user, earlier.terms, earlier.reason) == (user, needed.terms, needed.reason):
        return earlier

    SignOffRequest.objects.all().of(result).filter(closed_at=None).update(closed_at=timezone.now())
    request = SignOffRequest.objects.create(
        kind=kind.name,
        result_id=result.pk,
        user=user,
        title=kind.title(result),
        url=url,
        reason=needed.reason,
        terms=needed.terms,
        typed=typed or {},
    )
    text = msg("%(name)s asks you to check and confirm: %(title)s", name=str(user), title=request.title)
    notify(user.organisation or Role(user.role), text, url, but=user)
    record(user, events.SIGN_OFF_ASKED, url=kind.url(result))
    return request


@transaction.atomic
def set_second_person(user: User, is_on: bool, reason: str) -> None:
    """ERO's switch. The DSO is told, since its releases depend on it."""
    lock_until_commit("second person")
    if not reason.strip():
        raise InputError(msg("Give a reason."), field="reason")
    last = SecondPersonRule.objects.first()
    # Keeping it off after an upgrade is a decision too.
    if last and last.user_id and last.is_on == is_on:
        return
    SecondPersonRule.objects.create(user=user, is_on=is_on, reason=reason)
    event = events.SECOND_PERSON_ON if is_on else events.SECOND_PERSON_OFF
    record(user, event, reason=reason)
    notify(
        [Role.DSO, Role.ERO],
        Text(event.wording.template, {"reason": reason}),
        reverse("safeguards:safeguards"),
        but=user,
    )
