"""Adding a version to the register. Rows are only added, so every earlier version reads as it did."""

import numpy as np
import pandas as pd

from clp.register.models import Details, Device, Point, RegisterVersion
from clp.register.queries.plans import MANY_ROWS, Plan
from portal.accounts.models import User
from portal.bulk import copy_frame, fetch_rows, reserve_ids
from portal.db import lock_until_commit


def take_turn() -> None:
    """Versions commit in the order of their numbers."""
    lock_until_commit("register")


def add_version(user: User | None, plan: Plan, **about: object) -> RegisterVersion:
    """Store a plan that was made during this turn. `about` are further fields of the version."""
    new_ids = reserve_ids(Point, len(plan.new_codes))
    copy_frame(Point, pd.DataFrame({"id": np.arange(new_ids.start, new_ids.stop), "code": plan.new_codes}))
    only_swapped = ~plan.swaps["point_id"].isin(plan.changed_rows["point_id"])
    version = RegisterVersion.objects.create(
        user=user,
        rows=len(plan.rows),
        new_points=plan.new_point_count,
        changed_rows=len(plan.changed_rows) + int(only_swapped.sum()),
        **about,
    )
    devices = plan.devices.astype({"fitted_minute": "Int64"})
    for model, frame in ((Details, plan.first_rows), (Details, plan.changed_rows), (Device, devices)):
        if len(frame):
            # The plan numbers new points -1, -2 and so on, in the order of `new_ids`.
            planned_ids = frame["point_id"]
            point_ids = planned_ids.where(planned_ids > 0, new_ids.start - 1 - planned_ids)
            frame = frame.assign(point_id=point_ids, version_id=version.pk)
            copy_frame(model, frame.astype({"valid_from": "date32[pyarrow]"}))
    if len(plan.rows) >= MANY_ROWS:
        fetch_rows("ANALYZE register_point (id), register_details (point_id, version_id, valid_from)")
    return version
