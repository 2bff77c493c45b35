"""Cutting points and accounts loose from the people behind them."""

import secrets
from collections.abc import Collection, Iterable, Iterator, Sequence

import pandas as pd
from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, TextField
from django.db.models.functions import Cast
from django.urls import reverse
from django.utils import timezone

from clp.metering.models import Finding, Hold, Revision
from clp.privacy.calc import ERASED, Names, is_distinctive
from clp.privacy.models import STAND_IN_DOMAIN
from clp.privacy.operations.redaction import Redactor
from clp.privacy.queries.subjects import codes_of
from clp.register.calc.life import DISCONNECTED
from clp.register.models import Details, Device, Point, RegisterVersion
from clp.register.operations.imports import store_rows
from clp.register.queries import DETAILS
from clp.register.queries.search import forget_places
from clp.sampling.models import Replacement
from clp.sampling.operations import keep_places
from clp.settlement.models import Agreement, PointRead
from portal.accounts.models import Role, User
from portal.accounts.operations import end_sessions
from portal.audit.models import AuditEntry
from portal.notifications.models import Notification
from portal.text import Text


def _stand_in() -> str:
    return f"erased-{secrets.token_hex(6)}"


def emails_of(accounts: Collection[User]) -> list[str]:
    """The accounts' emails, and their earlier ones, to which a change of address was announced."""
    earlier = Notification.objects.filter(user__in=accounts).exclude(address="")
    return [*(account.email for account in accounts), *earlier.values_list("address", flat=True)]


def names_of(points: Sequence[Point], accounts: Sequence[User]) -> Iterator[str]:
    """What means these customers wherever it stands. A person's name does not: others have it too."""
    yield from filter(is_distinctive, codes_of(points))
    yield from emails_of(accounts)


def _redact_decisions(redactor: Redactor, points: Sequence[Point]) -> None:
    """Erase the reasons for holding or accepting readings, unless they are also about other points."""
    settled = Finding.objects.filter(point__in=points).values("ended_by")
    held = Hold.objects.filter(point__in=points).values("revision")
    decisions = Revision.objects.filter(
        Q(pk__in=settled) | Q(pk__in=held), kind__in=[Revision.Kind.HOLD, Revision.Kind.ACCEPTANCE]
    )
    shared = Finding.objects.exclude(point__in=points).filter(ended_by=OuterRef("pk"))
    shared_holds = Hold.objects.exclude(point__in=points).filter(revision=OuterRef("pk"))
    decisions = decisions.filter(~Exists(shared), ~Exists(shared_holds))
    _redact_in_trail(redactor, "reason", decisions.values_list("reason", flat=True))
    redactor.put(decisions, "reason", ERASED)


def _redact_in_trail(redactor: Redactor, key: str, texts: Iterable[str]) -> None:
    """Erase the same texts where the audit trail quotes them."""
    quoting = AuditEntry.objects.filter(code__startswith="readings.", **{f"data__{key}__in": list(texts)})
    for entry in quoting:
        redactor.put(AuditEntry.objects.filter(pk=entry.pk), "data", entry.data | {key: ERASED})


def _redact_notes(redactor: Redactor, points: Sequence[Point]) -> None:
    """Erase whole what staff wrote about the points, since it may name their people in any way."""
    of_points = Q(point__in=points)
    edits = Revision.objects.filter(of_points | Q(withdraws__point__in=points))
    redactor.put(edits, "reason", ERASED)
    _redact_decisions(redactor, points)

    # A note that also cleared other points' findings is not about these people, and stays in the trail.
    noted = Finding.objects.filter(of_points).exclude(note="")
    others_notes = Finding.objects.exclude(of_points).values("note")
    _redact_in_trail(redactor, "note", noted.exclude(note__in=others_notes).values_list("note", flat=True))
    redactor.put(noted, "note", ERASED)
    redactor.put(Replacement.objects.filter(old__point__in=points).exclude(note=""), "note", ERASED)

    changes = Q(pk__in=Details.objects.filter(of_points).values("version"))
    changes |= Q(pk__in=Device.objects.filter(of_points).values("version"))
    redactor.put(RegisterVersion.objects.filter(changes, upload=None), "notes", [Text(ERASED)])

    about_points = Q()
    for point in points:
        for page in ("register:point", "metering:meter"):
            about_points |= Q(url__startswith=reverse(page, args=[point.pk]))
    for entry in AuditEntry.objects.filter(about_points, data__has_key="reason"):
        redactor.put(AuditEntry.objects.filter(pk=entry.pk), "data", entry.data | {"reason": ERASED})


def _close(user: User | None, points: Sequence[Point]) -> None:
    """Disconnect the points from today, so that settlement stops estimating their load."""
    today = timezone.localdate()
    later = Details.objects.standing().filter(point__in=points, valid_from__gt=today)
    days = {*((point.code, today) for point in points), *later.values_list("point__code", "valid_from")}
    rows = pd.DataFrame(sorted(days), columns=["meter", "valid_from"]).astype({"valid_from": "datetime64[s]"})
    closed = {"annual_kwh": 0.0, "interval_meter": False, "status": DISCONNECTED}
    rows = rows.reindex(columns=[*rows, *DETAILS]).assign(serial="", **closed)
    store_rows(user, rows.astype({"interval_meter": "boolean"}), closed, today)


def end_agreements(redactor: Redactor, points: Sequence[Point], accounts: Sequence[User]) -> None:
    """End the agreements of these points and accounts, and erase their references."""
    agreements = Agreement.objects.filter(Q(point__in=points) | Q(customer__in=accounts))
    for reference, email in agreements.values_list("reference", "customer__email"):
        entries = AuditEntry.objects.filter(
            code__startswith="agreement.", data={"reference": reference, "party": email}
        )
        redactor.put(entries, "data", {"reference": ERASED, "party": ERASED})
    agreements.filter(ended_at=None).update(ended_at=timezone.now())
    redactor.put(agreements, "reference", ERASED)
    # An account that stays, for its other points, must not lead to the erased ones.
    staying = agreements.exclude(customer__in=accounts)
    if staying:
        nobody = User.objects.create_user(
            f"{_stand_in()}@{STAND_IN_DOMAIN}", role=Role.CUSTOMER, is_active=False
        )
        redactor.put(PointRead.objects.filter(point__in=points, user__role=Role.CUSTOMER), "user", nobody)
        redactor.put(staying, "customer", nobody)


def erase_points(redactor: Redactor, points: Sequence[Point]) -> None:
    """Give the points a random code, forget their devices and close them. Their readings stay."""
    if not points:
        return
    _redact_notes(redactor, points)
    codes = {point.code: _stand_in() for point in points}
    keep_places(codes)
    for point in points:
        point.code = codes[point.code]
    Point.objects.bulk_update(points, ["code"])
    transaction.on_commit(forget_places)
    Device.objects.filter(point__in=points).delete()
    _close(redactor.entry.user, points)


def erase_accounts(accounts: Collection[User]) -> None:
    """Close the accounts. Their rows stay, without a name, as the authors of what they did."""
    if not accounts:
        return
    # Notices to others about these accounts can quote their names.
    about = Notification.objects.alias(as_text=Cast("text", TextField()))
    emails = Names(emails_of(accounts))
    for notice in about.filter(as_text__iregex=emails.anywhere):
        if emails.are_in(str(notice.text)):
            notice.delete()
    for account in accounts:
        account.email = f"{_stand_in()}@{STAND_IN_DOMAIN}"
        account.name = ""
        account.is_active = False
        account.last_login = None
        account.set_unusable_password()
        account.save()
    Notification.objects.filter(user__in=accounts).delete()
    # What libraries keep: addresses, API tokens and second factors.
    for relation in User._meta.related_objects:
        table = relation.related_model._meta
        if table.app_config.name not in settings.PROJECT_APPS:
            relation.related_model._base_manager.filter(**{f"{relation.field.name}__in": accounts}).delete()
    end_sessions(accounts)
