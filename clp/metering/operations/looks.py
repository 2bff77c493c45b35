"""Logging the pages that show readings of several customers at once (Art. 14)."""

from collections.abc import Iterable

from clp.metering import events
from portal.accounts.models import User
from portal.audit.operations import record


def log_list(user: User, point_ids: Iterable[int], url: str = "") -> None:
    """One entry for the page. Each of these customers sees it."""
    if ids := sorted({int(point_id) for point_id in point_ids}):
        record(user, events.LISTED, url=url, count=len(ids), point_ids=ids)
