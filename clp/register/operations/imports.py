from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd
from django.core.files import File
from django.db import transaction
from django.utils import timezone

from clp.register import events, queries
from clp.register.calc.files import read_register
from clp.register.calc.history import ALWAYS, changed_rows
from clp.register.models import Details, Device, Point, RegisterUpload, RegisterVersion
from portal.accounts.models import User
from portal.audit.operations import record
from portal.bulk import copy_frame, fetch_rows, reserve_ids
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

KIND = "register.import"
MANY_ROWS = 20_000
KEYS = ["point_id", "valid_from"]


@transaction.atomic
def upload_register(user: User, file: File, changes_from: date | None = None) -> RegisterUpload:
    """`changes_from` dates the rows without a `valid_from`.

    Without it, changes hold from today and new points from always.
    """
    upload = RegisterUpload.keep(
        file, user=user, changes_from=changes_from or timezone.localdate(), connected_from=changes_from
    )
    upload.job = enqueue(KIND, msg("Importing the register %(name)s", name=upload.name), user)
    upload.save()
    return upload


def run_import(job: Job) -> str:
    upload = RegisterUpload.objects.get(job=job)
    # Held while reading too, or a small correction could overtake the large file that it corrects.
    lock_until_commit("register")
    if RegisterVersion.objects.filter(upload__pk__gt=upload.pk).exists():
        raise InputError(msg("A later register file is already stored. To apply this one, upload it again."))
    job.report(0.05, msg("Reading the file"))
    with upload.on_disk() as path:
        table = read_register(path, upload.name, queries.billing_codes())
    job.report(0.4, msg("Storing"))
    # The first register lists the customers that there are, not new connections.
    connected_from = upload.connected_from if queries.latest_version() else None
    version = store_rows(
        upload.user,
        table.frame,
        table.headers,
        upload.changes_from,
        connected_from=connected_from,
        upload=upload,
        notes=table.notes,
    )
    url = upload.get_absolute_url()
    record(
        upload.user,
        events.IMPORTED,
        url=url,
        name=upload.name,
        new=version.new_points,
        changed=version.changed_rows,
    )
    return url


def _with_points(rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, int]:
    """The rows with their `point_id`, which of them are of new points, and how many points were made."""
    if len(rows) < MANY_ROWS:
        found = queries.point_ids_by_code(rows["meter"].tolist())
        known = pd.Series(list(found), list(found.values()), dtype=rows["meter"].dtype)
    else:
        known = queries.point_codes()
    # One pass numbers the known codes first, then the new ones in the order of the file.
    positions, codes = pd.factorize(pd.concat([known, rows["meter"]], ignore_index=True))
    new_ids = reserve_ids(Point, len(codes) - len(known))
    ids = np.concatenate([known.index.to_numpy(np.int64), np.arange(new_ids.start, new_ids.stop)])
    copy_frame(Point, pd.DataFrame({"id": ids[len(known) :], "code": codes[len(known) :]}))
    positions = positions[len(known) :]
    return rows.assign(point_id=ids[positions]), positions >= len(known), len(new_ids)


def _new_devices(rows: pd.DataFrame) -> pd.DataFrame:
    given = rows.loc[rows["serial"] != "", [*KEYS, "serial"]]
    if given.empty:
        return given
    stored = queries.device_history()
    is_known = given["point_id"].isin(stored["point_id"])
    if not is_known.any():
        return given
    return pd.concat([given[~is_known], changed_rows(stored, given[is_known], ["serial"])])


def store_rows(
    user: User | None,
    rows: pd.DataFrame,
    given: Collection[str],
    changes_from: date,
    *,
    connected_from: date | None = None,
    **about: object,
) -> RegisterVersion:
    """Add what the rows say that is new. Columns that are not `given` keep their stored values."""
    lock_until_commit("register")
    rows, is_new, new_points = _with_points(rows)
    # Beside a point's dated past, its row without a date is how it began.
    has_past = rows["point_id"].isin(rows["point_id"][rows["valid_from"] <= pd.Timestamp(changes_from)])
    undated = np.where(is_new, np.datetime64(connected_from or ALWAYS, "s"), np.datetime64(changes_from, "s"))
    undated[has_past.to_numpy()] = np.datetime64(ALWAYS, "s")
    rows["valid_from"] = rows["valid_from"].where(rows["valid_from"].notna(), undated)
    columns = [*KEYS, *queries.DETAILS]
    changed = rows.loc[~is_new, [column for column in columns if column in KEYS or column in given]]
    if len(changed):
        stored = queries.history(point_ids=changed["point_id"] if len(changed) < MANY_ROWS else None)
        changed = changed_rows(stored, changed, list(queries.DETAILS))
    devices = _new_devices(rows)
    swaps = devices["point_id"].isin(rows["point_id"][~is_new]) & ~devices["point_id"].isin(
        changed["point_id"]
    )
    counts = {"rows": len(rows), "new_points": new_points, "changed_rows": len(changed) + int(swaps.sum())}
    version = RegisterVersion.objects.create(user=user, **counts, **about)
    for model, frame in ((Details, rows.loc[is_new, columns]), (Details, changed), (Device, devices)):
        if len(frame):
            copy_frame(model, frame.assign(version_id=version.pk).astype({"valid_from": "date32[pyarrow]"}))
    if len(rows) >= MANY_ROWS:
        fetch_rows("ANALYZE register_point (id), register_details (point_id, version_id, valid_from)")
    return version


@transaction.atomic
def change_point(user: User, point: Point, valid_from: date, reason: str, **values: object) -> None:
    """A dated change made by hand. `values` are DETAILS and `serial`."""
    row = pd.DataFrame(
        [{"meter": point.code, "valid_from": pd.Timestamp(valid_from), "serial": "", **values}]
    )
    row = row.reindex(columns=list({*row.columns, *queries.DETAILS}))
    row = row.astype(
        {"electric_heating": "boolean", "interval_meter": "boolean", "multiplier": float, "pv_kw": float}
    )
    store_rows(user, row, values, valid_from, notes=[msg("Reason: %(reason)s", reason=reason)])
    record(user, events.CHANGED, url=point.get_absolute_url(), day=valid_from, reason=reason)
