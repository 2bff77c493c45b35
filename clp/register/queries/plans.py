"""What some rows would add to the register. A preview shows this plan, and an import stores it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from clp.register.calc.devices import new_devices, shared_serials
from clp.register.calc.history import ALWAYS, KEYS
from clp.register.calc.life import USUAL
from clp.register.calc.statements import bits_of, rows_to_add
from clp.register.queries import state

MANY_ROWS = 20_000
DEVICE_COLUMNS = [*KEYS, "serial", "fitted_minute"]


@dataclass(frozen=True, eq=False)
class Plan:
    """What some rows would add to the register.

    Until they are stored, points without an id have a negative one: -1 is the first of `new_codes`.
    """

    rows: pd.DataFrame  # as given, with `point_id`, `stated` and a date each
    new_codes: pd.Index
    stored: pd.DataFrame  # the history of the rows' points
    first_rows: pd.DataFrame  # to add for points that enter the register
    changed_rows: pd.DataFrame  # to add for the others
    devices: pd.DataFrame
    shared_serials: pd.DataFrame

    @property
    def new_point_count(self) -> int:
        return self.first_rows["point_id"].nunique()

    @property
    def swaps(self) -> pd.DataFrame:
        """The devices that come to points which the register has."""
        return self.devices[~self.devices["point_id"].isin(self.first_rows["point_id"])]

    @property
    def changes_anything(self) -> bool:
        return bool(len(self.first_rows) or len(self.changed_rows) or len(self.devices))


def _with_point_ids(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index]:
    """The rows with their `point_id`, and the codes that have none yet."""
    if len(rows) < MANY_ROWS:
        ids = state.point_ids_by_code(rows["meter"].tolist(), with_withdrawn=True)
        known = pd.Series(list(ids), list(ids.values()), dtype=rows["meter"].dtype)
    else:
        known = state.point_codes()
    # One pass numbers the known codes first, then the new ones in the order of the file.
    positions, codes = pd.factorize(pd.concat([known, rows["meter"]], ignore_index=True))
    new_codes = codes[len(known) :]
    point_ids = np.concatenate([known.index.to_numpy(np.int64), -1 - np.arange(len(new_codes))])
    return rows.assign(point_id=point_ids[positions[len(known) :]]), new_codes


def _dates(
    rows: pd.DataFrame, stored: pd.DataFrame, changes_from: date, connected_from: date | None
) -> pd.Series:
    """Each row's own date, or else the one that the upload gives it."""
    first_day_by_point = stored.groupby("point_id")["valid_from"].min()
    first_stored = first_day_by_point.reindex(rows["point_id"]).set_axis(rows.index)
    # A row without a date does not bring a known connection forward.
    undated = first_stored.clip(lower=pd.Timestamp(changes_from))
    undated = undated.fillna(pd.Timestamp(connected_from or ALWAYS))
    # Beside a point's dated past, its row without a date is how it began.
    has_past = rows["point_id"].isin(rows["point_id"][rows["valid_from"] <= pd.Timestamp(changes_from)])
    undated = undated.mask(has_past, first_stored.fillna(pd.Timestamp(ALWAYS)))
    if has_past.any():
        first_dated = rows["valid_from"].groupby(rows["point_id"]).transform("min")
        undated = undated.mask(has_past & (undated >= first_dated), pd.Timestamp(ALWAYS))
    return rows["valid_from"].fillna(undated).astype("datetime64[s]")


def _few(values: pd.Series) -> pd.Series | None:
    """The values for a query's condition, or None where reading all rows is quicker."""
    return values if len(values) < MANY_ROWS else None


def stored_history(point_ids: pd.Series, as_of: int | None = None) -> pd.DataFrame:
    """The dated rows of these points, with what each `stated`."""
    stored = state.history(as_of, _few(point_ids), with_stated=True).astype({"valid_from": "datetime64[s]"})
    return stored[stored["point_id"].isin(point_ids)].reset_index(drop=True)


def plan_of(rows: pd.DataFrame, devices: pd.DataFrame, stored: pd.DataFrame, new_codes: pd.Index) -> Plan:
    """The plan for rows that already have their points and dates, and say what they `stated`."""
    is_known = rows["point_id"].isin(stored["point_id"])
    stored_devices = devices.iloc[:0]
    if len(devices):
        stored_devices = state.device_history(_few(devices["point_id"]), _few(devices["serial"]))
    added_devices = new_devices(stored_devices, devices)
    return Plan(
        rows=rows,
        new_codes=new_codes,
        stored=stored,
        first_rows=rows.loc[~is_known, stored.columns],
        changed_rows=rows_to_add(stored, rows[is_known]),
        devices=added_devices,
        shared_serials=shared_serials(stored_devices, added_devices),
    )


def plan_rows(
    rows: pd.DataFrame, given: Collection[str], changes_from: date, connected_from: date | None = None
) -> Plan:
    """The plan for rows from `read_register`. Columns that are not `given` keep their stored values."""
    rows, new_codes = _with_point_ids(rows)
    stored = stored_history(rows["point_id"][rows["point_id"] > 0])
    if "tariff_group" not in given:
        # Such rows can change a point, but not bring one into the register.
        rows = rows[rows["point_id"].isin(stored["point_id"])]
    rows["valid_from"] = _dates(rows, stored, changes_from, connected_from)
    # An annual energy that a file leaves empty is not known to its sender, and erases nothing.
    rows["stated"] = np.where(rows["annual_kwh"].isna(), bits_of({*given} - {"annual_kwh"}), bits_of(given))
    for column, usual in (USUAL | {"pv_kw": np.nan, "fitted_minute": np.nan}).items():
        if column not in rows:
            rows[column] = usual
    if rows["point_id"].duplicated().any():
        # An undated row may have been given the date of one of its point's dated rows.
        rows = rows.drop_duplicates(KEYS, keep="last")
    return plan_of(rows, rows.loc[rows["serial"] != "", DEVICE_COLUMNS], stored, new_codes)
