"""A decision as a legal paper: its number, the Board's meeting, its operative points and ERO's wording."""

from datetime import date

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.casework import events
from portal.casework.kinds import kind_of
from portal.casework.models import Entry, Instrument, Wording
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import msg


def usual_wording() -> Wording:
    """The text of a site on which ERO has entered none. It names no court or term, as the rules name none."""
    return Wording(
        authority=_("The Board of the Energy Regulatory Office"),
        preamble=_(
            "Under the Law on the Energy Regulator, and having examined the case, the Board has decided:"
        ),
        appeal_notice=_("This decision may be disputed or appealed as the applicable legislation provides."),
        signatories="\n".join([_("Chair of the Board"), _("Member of the Board"), _("Member of the Board")]),
    )


def wording_now() -> Wording:
    """The wording that a decision would get today, in the reader's language."""
    return Wording.objects.filter(language=get_language()).first() or usual_wording()


def wording_of(instrument: Instrument) -> Wording:
    """The wording as it stood on the day of a decision, in the reader's language.

    Where ERO had worded only other languages, its own text goes before the usual one.
    """
    then = Wording.objects.filter(pk__lte=instrument.wording_id or 0)
    return then.filter(language=get_language()).first() or then.first() or usual_wording()


@transaction.atomic
def save_wording(user: User, **texts: str) -> Wording:
    """Set the wording of the decisions to come, in the language that the user is working in."""
    if user.role != Role.ERO:
        raise PermissionDenied
    record(user, events.WORDING_SAVED, language=get_language())
    return Wording.objects.create(user=user, language=str(get_language()), **texts)


def _next_number(year: int) -> str:
    """The number after the year's highest, in ERO's form: V_12_2026."""
    taken = set(Instrument.objects.filter(number__endswith=f"_{year}").values_list("number", flat=True))
    serials = [int(serial) for number in taken if (serial := number.split("_")[-2]).isdecimal()]
    return f"V_{max(serials, default=0) + 1}_{year}"


def issue(
    entry: Entry, number: str = "", meeting_date: date | None = None, legal_basis: str = ""
) -> Instrument:
    """Number a decision and fix its text. Call it in the step's transaction, after the step has acted."""
    case = entry.case
    kind = kind_of(case)
    decided_on = timezone.localdate(entry.at)
    meeting_date = meeting_date or decided_on
    if meeting_date > decided_on:
        raise InputError(msg("The Board's meeting cannot be in the future."), field="meeting_date")
    if entry.version and meeting_date < min(entry.version.day, decided_on):
        raise InputError(msg("The Board's meeting cannot be before the filing."), field="meeting_date")

    lock_until_commit("decision numbers")
    number = number.strip() or _next_number(meeting_date.year)
    same = Instrument.objects.filter(number=number)
    if kind.records_earlier_decision:
        same = same.exclude(entry__case__kind=case.kind)
    if same.exists():
        raise InputError(
            msg("Another decision has the number %(code)s.", code=number), field="decision_number"
        )
    return Instrument.objects.create(
        entry=entry,
        number=number,
        meeting_date=meeting_date,
        legal_basis=legal_basis.strip() or kind.legal_basis(case),
        points=list(kind.operative_points(case, entry)),
        answers={str(comment.number): comment.answer for comment in kind.public_comments(case)},
        wording=Wording.objects.first(),
    )
