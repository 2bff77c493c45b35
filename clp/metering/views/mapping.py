"""The part of the preview page on which staff give columns their roles, and cells their meanings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from clp.metering import wording
from clp.metering.reader import Options, TableSample
from clp.metering.reader.mapping import REGISTER, Role, columns_named, roles_of, split_entry, subject_of
from clp.metering.reader.options import MEANINGS

# Each has two fields, and a form may send a thousand.
COLUMNS_SHOWN = 300


class Choice(NamedTuple):
    value: str
    label: str
    is_chosen: bool = False


NO_CHOICE = Choice("", "–")


def _role_choices(subject: str, role: Role, detected: str) -> list[Choice]:
    """What a column can be said to hold. Without an answer, the first choice names what the reader found."""
    unanswered = NO_CHOICE
    if not role.kind and detected in wording.ROLES:
        unanswered = Choice("", _("Found: %(role)s") % {"role": wording.ROLES[detected]})
    roles = [
        Choice(f"{subject}={kind}", str(name), kind == role.kind) for kind, name in wording.ROLES.items()
    ]
    return [unanswered, *roles]


def _measure_choices(subject: str, role: Role) -> list[Choice]:
    chosen = role.unit
    if role.is_register:
        chosen = f"{role.unit or 'kwh'} {REGISTER}"
    measures = [
        Choice(f"{subject}={measure}", wording.worded_meaning(measure), measure.lower() == chosen)
        for measure in wording.MEASURES
    ]
    return [NO_CHOICE, *measures]


def _column_rows(table: TableSample, entries: tuple[str, ...]) -> list[dict[str, Any]]:
    """For each column: its first cells, and the roles and units to choose from."""
    given_roles = roles_of(entries, table.headers)
    rows = []
    for column, header in enumerate(table.headers[:COLUMNS_SHOWN]):
        subject = subject_of(column, table.headers)
        role = given_roles.get(column, Role())
        rows.append(
            {
                "number": column + 1,
                "header": header,
                "cells": [row[column] for row in table.rows],
                "roles": _role_choices(subject, role, table.roles.get(column, "")),
                "measures": _measure_choices(subject, role),
            }
        )
    return rows


def _meaning_rows(answers: Options) -> list[dict[str, Any]]:
    """For each status or code that was given a meaning: the meanings to choose from."""
    rows = []
    for option, possible_meanings in MEANINGS.items():
        given = dict(split_entry(entry, option) for entry in getattr(answers, option))
        for cell, given_meaning in given.items():
            choices = [
                Choice(f"{cell}={meaning}", wording.worded_meaning(meaning), meaning == given_meaning.lower())
                for meaning in possible_meanings
            ]
            rows.append({"option": option, "cell": cell, "choices": [NO_CHOICE, *choices]})
    return rows


def _is_listed(entry: str, headers: Sequence[str]) -> bool:
    """Whether an entry of the map is about columns that the page lists."""
    subject, _role = split_entry(entry, "map")
    return max(columns_named(subject, headers), default=COLUMNS_SHOWN) < COLUMNS_SHOWN


def mapping_context(table: TableSample | None, answers: Options) -> dict[str, Any]:
    """What `metering/_mapping.html` shows of a table and of the answers that hold for it."""
    headers = table.headers if table else []
    columns = _column_rows(table, answers.map) if table else []
    # Entries for other files' columns, or for columns beyond the list, pass through the form unseen.
    unseen = [entry for entry in answers.map if not _is_listed(entry, headers)]
    choices = [choice for row in columns for choice in (*row["roles"], *row["measures"])]
    chosen = [choice.value for choice in choices if choice.is_chosen]
    return {
        "table": table,
        "columns": columns,
        "unseen": unseen,
        "map_as_opened": "\n".join([*unseen, *chosen]),
        "meanings": _meaning_rows(answers),
    }
