from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet

from portal.accounts.models import User
from portal.audit.models import AuditEntry, Event

ERASURE = "personal-data.erased"


def record(user: User | None, event: Event, /, *, url: str = "", **data: Any) -> AuditEntry:
    """Add to the trail, in the transaction of the change. `user` is None for scheduled work."""
    return AuditEntry.objects.create(user=user, code=event.code, data=data, url=url)


@transaction.atomic
def redact(entry: AuditEntry, rows: QuerySet, name: str, value: Any) -> int:
    """Overwrite one column of rows that may be append-only. Only an erasure of personal data does this.

    `entry` is the trail's record of that erasure. Returns the number of rows.
    """
    if not AuditEntry.objects.filter(pk=entry.pk, code=ERASURE).exists():
        raise ValueError("A redaction needs the audit entry of its erasure.")
    table = rows.model._meta
    with connection.cursor() as cursor:
        # The trigger of `portal.db.append_only` lets through the one column that this setting names.
        open_column = "SELECT set_config('ngarkesa.redacting', %s, true)"
        cursor.execute(open_column, [f"{table.db_table}.{table.get_field(name).column}"])
        count = rows.update(**{name: value})
        cursor.execute(open_column, [""])
    return count
