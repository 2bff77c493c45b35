"""Is a result current, and may it go out?"""

from collections.abc import Mapping
from dataclasses import replace

from django.conf import settings
from django.db.models import Model, QuerySet

from portal.accounts.models import User
from portal.safeguards.kinds import kind_of_result
from portal.safeguards.models import Passage, SecondPersonRule, SignOffRequest, Supersession
from portal.safeguards.review import Verdict
from portal.safeguards.sources import InputVersion, Reliance, changes_in
from portal.text import Text


def second_person_is_on() -> bool:
    """Whether ERO's switch now asks for a second person at the gate."""
    rule = SecondPersonRule.objects.first()
    return rule.is_on if rule else settings.SECOND_PERSON_AT_FIRST


def passage_of(result: Model) -> Passage | None:
    """How the result last went through the gate."""
    return Passage.objects.all().of(result).select_related("user", "first_user").first()


def supersession_of(result: Model) -> Supersession | None:
    """The record that the result's inputs have changed since its release, if they have."""
    return Supersession.objects.all().of(result).first()


def _as_of(result: Model, versions: Mapping[str, InputVersion]) -> list[Reliance]:
    return [
        replace(reliance, version=versions.get(reliance.source.name, reliance.version))
        for reliance in kind_of_result(result).rests_on(result)
    ]


def changes_since(result: Model, versions: Mapping[str, InputVersion]) -> list[Text]:
    """What has touched the result's days and points since `versions`, in place of those it recorded."""
    return changes_in(_as_of(result, versions))


def changes_under(result: Model) -> list[Text]:
    """What has touched the result's days and points since it was made. It is current if there is nothing."""
    passage = passage_of(result)
    return changes_since(result, passage.accepted_versions if passage else {})


def current_versions(result: Model) -> dict[str, InputVersion]:
    """Today's version of each source that the result rests on."""
    reliances = kind_of_result(result).rests_on(result)
    return {reliance.source.name: reliance.source.version(reliance.scope) for reliance in reliances}


def verdict_on(result: Model) -> Verdict:
    """What the gate would say of the result now."""
    kind = kind_of_result(result)
    findings = list(kind.findings(result))
    has_error = any(finding.severity == "error" for finding in findings)
    needs_second_person = (has_error or kind.needs_second_person(result)) and second_person_is_on()
    return Verdict(changes_under(result), findings, needs_second_person)


def open_request_for(result: Model) -> SignOffRequest | None:
    """The first person's request that still waits for a second."""
    return SignOffRequest.objects.all().of(result).filter(closed_at=None).select_related("user").first()


def requests_awaiting(user: User) -> QuerySet[SignOffRequest]:
    """What the user's colleagues have asked a second person to confirm."""
    colleagues = {"user__role": user.role, "user__organisation": user.organisation_id}
    return (
        SignOffRequest.objects.filter(closed_at=None, **colleagues).exclude(user=user).select_related("user")
    )


def supersessions_for(user: User) -> QuerySet[Supersession]:
    """Each role sees those of the results that it owns."""
    return Supersession.objects.filter(owner=user.role).select_related("left_by")


def open_supersessions(user: User) -> QuerySet[Supersession]:
    """The changed results that the user's role has still to correct or leave."""
    return supersessions_for(user).filter(needs_decision=True, left_at=None, replaced_at=None)
