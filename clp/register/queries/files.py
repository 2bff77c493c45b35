"""From a register file to the plan of what it adds, with the checks that need the stored register."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from clp.register.calc.files import DEVICE_HEADINGS, read_register
from clp.register.models import RegisterUpload
from clp.register.queries import state
from clp.register.queries.plans import Plan, plan_rows
from portal.tables.cells import plain, words
from portal.tables.faults import BadRowsError, bad_rows
from portal.tables.read import Reading, Table, read_heads
from portal.text import Text, msg
from portal.uploads.models import TableUpload

KIND_NAME = "register"


@dataclass(frozen=True, eq=False)
class RegisterFile:
    """A file that has been read: what it would add, and what was assumed in reading it."""

    plan: Plan
    notes: list[Text]


def _device_place(path: Path, name: str, reading: Reading) -> int | None:
    """The column of device numbers, if it is by these that the register knows the file's points."""
    layout = reading.layout
    if reading.by_hand or reading.saved_as or not layout:
        return None
    [meter_place] = layout.places["meter"]
    headings = {words(heading) for heading in DEVICE_HEADINGS}
    places = [place for place, heading in enumerate(reading.header) if words(heading) in headings]
    if not places or meter_place in places:
        return None

    rows = read_heads(path, name)[layout.sheet][layout.header_row :]

    def known_count(place: int) -> int:
        codes = [plain(row[place]).replace("\0", "") for row in rows if place < len(row)]
        known = state.point_ids_by_code(codes, with_withdrawn=True)
        return sum(code in known for code in codes)

    device_place = places[0]
    if known_count(device_place) > len(rows) / 2 > known_count(meter_place):
        return device_place
    return None


def read_keyed_as_register(path: Path, name: str, reading: Reading, read: Callable[[], Table]) -> Table:
    """Call `read` on a table of metering points that may have both customer codes and device numbers.

    A site that began with devices as its points keeps to them, or each customer would be there twice.
    """
    try:
        table = read()
    except BadRowsError:
        if (device_place := _device_place(path, name, reading)) is None:
            raise
    else:
        if (device_place := _device_place(path, name, reading)) is None:
            return table

    assert reading.layout
    others = {
        column: places for column, places in reading.layout.places.items() if device_place not in places
    }
    reading.by_hand = replace(reading.layout, places=others | {"meter": [device_place]})
    try:
        table = read()
    finally:
        reading.by_hand = None
    note = msg(
        "The register knows these points by the column “%(header)s”, so that column was taken for meter.",
        header=table.headers["meter"],
    )
    return replace(table, notes=[note, *table.notes])


def _read(path: Path, name: str, reading: Reading) -> Table:
    return read_keyed_as_register(
        path, name, reading, lambda: read_register(path, name, state.billing_codes(), reading)
    )


def serial_clashes(plan: Plan) -> list[tuple[int, Text]]:
    """The rows that give a device to a point from the very day from which another point has it."""
    clashes = plan.shared_serials[plan.shared_serials["begin_together"]]
    if clashes.empty:
        return []
    new_codes = pd.Series(plan.new_codes, range(-1, -1 - len(plan.new_codes), -1))
    codes = pd.concat([new_codes, state.point_codes(clashes["other_point_id"])])
    causes = []
    for row, serial, other_id in clashes[["row", "serial", "other_point_id"]].itertuples(index=False):
        cause = msg(
            "The device %(serial)s is at %(meter)s from the same date.", serial=serial, meter=codes[other_id]
        )
        causes.append((row, cause))
    return causes


def _plan(table: Table, changes_from: date, connected_from: date | None) -> Plan:
    if not state.has_points():
        # The first register lists the customers that there are, not new connections.
        connected_from = None
    return plan_rows(table.frame, table.headers, changes_from, connected_from)


def plan_file(
    path: Path, name: str, reading: Reading, changes_from: date, connected_from: date | None
) -> RegisterFile:
    """Read a register file and work out what it adds. A device at two points at once refuses it."""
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
