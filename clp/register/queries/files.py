"""From a register file to the plan of what it adds, with the checks that need the stored register."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from clp.register.calc.files import read_register
from clp.register.models import RegisterUpload
from clp.register.queries import state
from clp.register.queries.plans import Plan, plan_rows
from portal.tables.faults import bad_rows
from portal.tables.read import Reading, Table
from portal.text import Text, msg
from portal.uploads.models import TableUpload

KIND_NAME = "register"
CODES_SAMPLED = 1000


@dataclass(frozen=True, eq=False)
class RegisterFile:
    plan: Plan
    notes: list[Text]


def _is_keyed_on_devices(table: Table) -> bool:
    """Whether the register knows this file's points by what the file gives as their serials."""
    sample = table.frame.head(CODES_SAMPLED)
    by_serial = state.point_ids_by_code(sample["serial"].tolist(), with_withdrawn=True)
    return len(by_serial) > len(sample) / 2 > len(state.point_ids_by_code(sample["meter"].tolist()))


def _read(path: Path, name: str, reading: Reading) -> Table:
    """A site that began with devices as its points keeps to them, or each customer would be there twice."""
    table = read_register(path, name, state.billing_codes(), reading)
    is_guessed = not reading.by_hand and not reading.saved_as
    if not (is_guessed and "serial" in table.headers and reading.layout and _is_keyed_on_devices(table)):
        return table

    places = dict(reading.layout.places)
    places["meter"] = places.pop("serial")
    reading.by_hand = replace(reading.layout, places=places)
    note = msg(
        "The register knows these points by the column “%(header)s”, so that column was taken for meter.",
        header=table.headers["serial"],
    )
    table = read_register(path, name, state.billing_codes(), reading)
    return replace(table, notes=[note, *table.notes])


def serial_clashes(plan: Plan) -> list[tuple[int, Text]]:
    """The rows that give a device to a point from the very day from which another point has it."""
    clashes = plan.shared_serials[plan.shared_serials["begin_together"]]
    if clashes.empty:
        return []
    new_codes = pd.Series(plan.new_codes, range(-1, -1 - len(plan.new_codes), -1))
    codes = pd.concat([new_codes, state.point_codes(clashes["other_point_id"])])
    return [
        (
            row,
            msg(
                "The device %(serial)s is at %(meter)s from the same date.", serial=serial, meter=codes[other]
            ),
        )
        for row, serial, other in clashes[["row", "serial", "other_point_id"]].itertuples(index=False)
    ]


def _plan(table: Table, changes_from: date, connected_from: date | None) -> Plan:
    # The first register lists the customers that there are, not new connections.
    return plan_rows(table.frame, table.headers, changes_from, connected_from if state.has_points() else None)


def plan_file(
    path: Path, name: str, reading: Reading, changes_from: date, connected_from: date | None
) -> RegisterFile:
    table = _read(path, name, reading)
    plan = _plan(table, changes_from, connected_from)
    if clashes := serial_clashes(plan):
        raise bad_rows(name, clashes)
    return RegisterFile(plan, table.notes)


def plan_again(kept: RegisterUpload) -> Plan:
    """What an imported file adds to the register as it is now, read just as it was then."""
    reading = Reading()
    upload = TableUpload.objects.filter(kind=KIND_NAME, record_ids=[kept.pk]).first()
    if upload:
        reading = Reading(
            upload.as_laid_out(), left_out=set(upload.bad_rows.values_list("number", flat=True))
        )
    with kept.on_disk() as path:
        return _plan(_read(path, kept.name, reading), kept.changes_from, kept.connected_from)
