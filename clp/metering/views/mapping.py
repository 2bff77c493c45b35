"""The part of the preview page on which staff give columns their roles, and cells their meanings."""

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


def _column_rows(table: TableSample, entries: tuple[str, ...]) -> list[dict[str, Any]]:
    """For each column: its first cells, and the roles and units to choose from."""
    given = roles_of(entries, table.headers)
    rows = []
    for column, header in enumerate(table.headers[:COLUMNS_SHOWN]):
        subject, role = subject_of(column, table.headers), given.get(column, Role())
        found = wording.ROLES.get(table.roles.get(column, "")) if not role.kind else None
        measure = f"{role.unit or 'kwh'} {REGISTER}" if role.is_register else role.unit
        rows.append(
            {
                "number": column + 1,
                "header": header,
                "cells": [row[column] for row in table.rows],
                "roles": [
                    Choice("", _("Found: %(role)s") % {"role": found} if found else "–"),
                    *(
                        Choice(f"{subject}={kind}", str(name), kind == role.kind)
                        for kind, name in wording.ROLES.items()
                    ),
                ],
                "measures": [
                    Choice("", "–"),
                    *(
                        Choice(f"{subject}={own}", wording.worded_meaning(own), own.lower() == measure)
                        for own in wording.MEASURES
                    ),
                ],
            }
        )
    return rows


def mapping_context(table: TableSample | None, own: Options) -> dict[str, Any]:
    """What `metering/_mapping.html` shows of a table and of the answers that hold for it."""
    headers = table.headers if table else []
    columns = _column_rows(table, own.map) if table else []
    # Entries for other files' columns, or for columns beyond the list, pass through the form unseen.
    unseen = [
        entry
        for entry in own.map
        if max(columns_named(split_entry(entry, "map")[0], headers), default=COLUMNS_SHOWN) >= COLUMNS_SHOWN
    ]
    chosen = [c.value for row in columns for c in (*row["roles"], *row["measures"]) if c.is_chosen]
    meanings = [
        {
            "option": option,
            "cell": cell,
            "choices": [
                Choice("", "–"),
                *(
                    Choice(f"{cell}={one}", wording.worded_meaning(one), one == meaning.lower())
                    for one in MEANINGS[option]
                ),
            ],
        }
        for option in MEANINGS
        for cell, meaning in dict(split_entry(entry, option) for entry in getattr(own, option)).items()
    ]
    return {
        "table": table,
        "columns": columns,
        "unseen": unseen,
        "map_as_opened": "\n".join([*unseen, *chosen]),
        "meanings": meanings,
    }
