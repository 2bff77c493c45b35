from typing import Any

from portal.accounts.models import User
from portal.audit.models import AuditEntry, Event


def record(user: User | None, event: Event, /, *, url: str = "", **data: Any) -> AuditEntry:
    """Add to the trail, in the transaction of the change. `user` is None for scheduled work."""
    return AuditEntry.objects.create(user=user, code=event.code, data=data, url=url)
