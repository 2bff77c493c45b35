"""Doing one thing to several rows of a list: those that are ticked, or all that the filters match."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import QueryDict

from portal.accounts.models import Role

ACTION = "action"
TICKED = "row"
SCOPE = "rows"
ALL_MATCHING = "all"
SELECTION_PARAMETERS = (ACTION, TICKED, SCOPE)
LONGEST_ID = 18


@dataclass(frozen=True)
class ListAction:
    """`perform(user, records, **answers)` does the work, with the answers to `form_class`.

    `applies_to` narrows a selection to the rows that the action can change, and `explanation` tells the user
    which those are and what will happen. If one of a row's `watched` fields changes while the check page is
    open, the user is asked to check again.
    """

    name: str
    label: Any
    explanation: Any
    roles: Sequence[Role]
    applies_to: Callable[[QuerySet], QuerySet]
    perform: Callable[..., object]
    form_class: type[forms.Form] = forms.Form
    watched: Sequence[str] = ()

    def fingerprint(self, records: QuerySet) -> str:
        """A short text that is the same only for the same rows in the same state."""
        rows = records.order_by("pk").values_list("pk", *self.watched)
        return hashlib.sha256(repr(list(rows)).encode()).hexdigest()


def selected(matching: QuerySet, query: QueryDict) -> QuerySet:
    """The rows that an address selects. A ticked id counts only if the list holds it."""
    if query.get(SCOPE) == ALL_MATCHING:
        return matching
    ticked_ids = [text for text in query.getlist(TICKED) if text.isdecimal() and len(text) <= LONGEST_ID]
    return matching.filter(pk__in=ticked_ids)
