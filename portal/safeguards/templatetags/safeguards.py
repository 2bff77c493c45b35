"""What the page of any result says of its inputs, and of how it went out."""

from typing import Any

from django import template
from django.db.models import Model

from portal.accounts.access import STAFF
from portal.safeguards import queries
from portal.safeguards.kinds import kind_of_result

register = template.Library()


@register.inclusion_tag("safeguards/_staleness.html", takes_context=True)
def staleness(context: template.Context, result: Model) -> dict[str, Any]:
    """Staff see what has changed. Recipients and visitors see only that a released result is marked."""
    kind = kind_of_result(result)
    role = getattr(context.get("user"), "role", None)
    is_released = kind.is_released(result)
    supersession = queries.supersession_of(result) if is_released else None
    # Recipients' pages are many and may be cached, so only those who can act pay for a fresh look.
    may_see_changes = role in STAFF or not is_released
    is_owner = role == kind.owner
    return {
        "csrf_token": context.get("csrf_token"),
        "is_released": is_released,
        "changes": queries.changes_under(result) if may_see_changes else [],
        "supersession": supersession,
        "is_staff": role in STAFF,
        "is_owner": is_owner,
        "recalculation": kind.recalculation(result) if is_owner else None,
        "waiting": queries.open_request_for(result) if is_owner else None,
    }


@register.inclusion_tag("safeguards/_passage.html", takes_context=True)
def passage(context: template.Context, result: Model) -> dict[str, Any]:
    """The reason for passing an error. The errors may name customers' meters, so only staff see them."""
    role = getattr(context.get("user"), "role", None)
    return {"passage": queries.passage_of(result), "is_staff": role in STAFF}
