"""Withdrawing an upload: the register becomes what it would be if that file had never come.

Later rows may have carried its values on, and later files that repeated its values stored nothing. So the
withdrawal voids the upload's version and all later ones, and then applies those later ones again.
"""

from contextlib import suppress

import pandas as pd
import pyarrow as pa

from clp.register import events, queries
from clp.register.calc.statements import differing_bits
from clp.register.models import RegisterUpload, RegisterVersion
from clp.register.operations.versions import add_version, take_turn
from clp.register.queries.files import plan_again
from clp.register.queries.plans import Plan, plan_of, stored_history
from clp.register.queries.state import DEVICE_TYPES
from portal.accounts.models import User
from portal.audit.operations import record
from portal.bulk import fetch_frame
from portal.errors import InputError
from portal.text import msg


def _rows_of(version: RegisterVersion, table: str, types: dict[str, pa.DataType]) -> pd.DataFrame:
    query = f"SELECT {', '.join(types)} FROM {table} WHERE version_id = %s ORDER BY id"
    return fetch_frame(query, [version.pk], types).astype({"valid_from": "datetime64[s]"})


def _plan_from_rows(version: RegisterVersion) -> Plan:
    """What the version's own rows stated: for a change by hand, or a file that is no longer kept."""
    types = {"point_id": pa.int64(), "valid_from": pa.date32(), **queries.DETAILS, "stated": pa.float64()}
    rows = _rows_of(version, "register_details", types)
    if rows["stated"].isna().any():
        # Release 0.1.0 did not record it, but what a row changed it must have stated.
        rows["stated"] = differing_bits(stored_history(rows["point_id"], version.pk - 1), rows)
    rows = rows[rows["stated"] > 0].astype({"stated": "int64"})
    devices = _rows_of(version, "register_device", DEVICE_TYPES)
    stored = stored_history(pd.concat([rows["point_id"], devices["point_id"]]))
    if not version.origin.upload_id:
        # A change by hand does not keep a point that only the withdrawn file brought.
        rows = rows[rows["point_id"].isin(stored["point_id"])]
        devices = devices[devices["point_id"].isin(stored["point_id"])]
    return plan_of(rows, devices, stored, pd.Index([], dtype="str"))


def _apply_again(version: RegisterVersion) -> None:
    origin = version.origin
    plan = None
    if origin.upload:
        with suppress(InputError):
            plan = plan_again(origin.upload)
    add_version(origin.user, plan or _plan_from_rows(version), replays=origin)


def withdraw_upload(user: User, upload: RegisterUpload, reason: str) -> None:
    """Take an upload out of the register, in the caller's transaction."""
    take_turn()
    standing = RegisterVersion.objects.filter(voids=None).exclude(pk__in=queries.void_versions())
    versions = list(standing.select_related("upload", "replays__upload").order_by("pk"))
    withdrawn = next((version for version in versions if version.origin.upload_id == upload.pk), None)
    if not withdrawn:
        raise InputError(msg("This upload is already withdrawn."))

    later = [version for version in versions if version.pk > withdrawn.pk]
    voids = [version.pk for version in [withdrawn, *later]]
    RegisterVersion.objects.create(user=user, rows=0, new_points=0, changed_rows=0, voids=voids)
    for version in later:
        if not version.is_repeat:
            _apply_again(version)
    record(user, events.WITHDRAWN, url=upload.get_absolute_url(), name=upload.name, reason=reason)
