"""Who sees which entries of the trail, and how much of each."""

from django.db.models import F, Q, QuerySet

from portal.accounts.models import Role, User
from portal.audit.models import AuditEntry, declared_events


def _administrative_codes() -> list[str]:
    return [code for code, event in declared_events().items() if event.is_administrative]


def entries_for(user: User, search: str = "") -> QuerySet[AuditEntry]:
    """The entries that the user may read, the newest first. Show each through `as_seen_by`."""
    private_codes = [code for code, event in declared_events().items() if event.is_private]
    is_readable = ~Q(code__in=private_codes) | Q(data__owner=user.organisation_id or 0)
    entries = AuditEntry.objects.filter(is_readable).select_related("user")
    if user.role == Role.DSO:
        # The regulator's drafts, and other licensees' work, are not the DSO's to see.
        since_joining = Q(user__moved_at=None) | Q(at__gte=F("user__moved_at"))
        by_staff = Q(user__organisation=user.organisation) & since_joining
        staff_emails = list(
            User.objects.filter(organisation=user.organisation).values_list("email", flat=True)
        )
        about_staff = Q(code__in=_administrative_codes(), data__email__in=staff_emails)
        entries = entries.filter(by_staff | about_staff | Q(user=None))
    if search:
        entries = entries.filter(matching(user, search))
    return entries


def matching(user: User, search: str) -> Q:
    """The entries with a text in their code, their user's email, or the data that `user` may read."""
    in_data = Q(data__icontains=search)
    if user.role == Role.ADMIN:
        # A search of hidden data would give them away, one guess at a time.
        in_data &= Q(code__in=_administrative_codes())
    return Q(code__icontains=search) | Q(user__in=User.objects.filter(email__icontains=search)) | in_data


def as_seen_by(user: User, entry: AuditEntry) -> AuditEntry:
    """The entry as this user may read it: for an administrator, without codes, names, reasons or link.

    It changes the object, which is then for showing, never for saving.
    """
    if user.role == Role.ADMIN and entry.code not in _administrative_codes():
        entry.data = dict.fromkeys(entry.data, "…")
        entry.url = ""
    return entry
