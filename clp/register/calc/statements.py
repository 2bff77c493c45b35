"""Laying what a file or a person says over the register's dated rows.

A stored row holds a point's whole state, but only some of its columns were stated for its date. The others
were carried over from the row before, and must follow when an earlier change arrives late.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.register.calc.history import KEYS, differ, positions_in_force

# A row's `stated` has one bit for each of these. It is stored, so a new column goes at the end.
STATED_COLUMNS = (
    "tariff_group",
    "annual_kwh",
    "activity",
    "electric_heating",
    "meter_type",
    "interval_meter",
    "settlement_type",
    "district",
    "fuse",
    "multiplier",
    "supplier",
    "status",
    "market",
    "pv_kw",
)


def bits_of(columns: Iterable[str]) -> int:
    """The value of `stated` for a row that states these columns."""
    return sum(1 << STATED_COLUMNS.index(column) for column in set(columns) & set(STATED_COLUMNS))


# Release 0.1.0 did not record what was stated, and treated every column that it had as stated.
STATED_BY_FIRST_RELEASE = bits_of(STATED_COLUMNS[:11])


def states(rows: pd.DataFrame, column: str) -> NDArray[np.bool_]:
    """Whether each row states a column, and has not only carried it over."""
    return rows["stated"].to_numpy(np.int64) & bits_of([column]) > 0


def differing_bits(stored: pd.DataFrame, rows: pd.DataFrame) -> NDArray[np.int64]:
    """For each row, the columns in which it differs from what is stored for its date: all, if nothing is."""
    positions = positions_in_force(stored, rows)
    is_known = positions >= 0
    bits = np.where(is_known, 0, bits_of(STATED_COLUMNS))
    for column in STATED_COLUMNS:
        is_different = differ(rows[column][is_known], stored[column].iloc[positions[is_known]])
        bits[is_known] |= is_different * bits_of([column])
    return bits


def _one_row_a_date(stored: pd.DataFrame) -> pd.DataFrame:
    """The last row of each date holds. It counts as stating all that the rows of that date stated."""
    stored = stored.sort_values(KEYS, kind="stable", ignore_index=True)
    firsts = np.flatnonzero(~stored.duplicated(KEYS))
    stated = np.bitwise_or.reduceat(stored["stated"].to_numpy(np.int64), firsts)
    return stored.drop_duplicates(KEYS, keep="last", ignore_index=True).assign(stated=stated)


def _positions(timeline: pd.DataFrame, rows: pd.DataFrame) -> NDArray[np.int64]:
    """Where in `rows` each date of the timeline is, or -1."""
    matched = timeline.merge(rows[KEYS].assign(position=np.arange(len(rows))), on=KEYS, how="left")
    return matched["position"].fillna(-1).to_numpy(np.int64)


def _laid_over(stored: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """The rows that change when `given` is put among `stored`. A value carries on until it is restated."""
    stored = _one_row_a_date(stored)
    timeline = pd.concat([stored[KEYS], given[KEYS]]).drop_duplicates().sort_values(KEYS, ignore_index=True)
    in_stored = _positions(timeline, stored)
    in_given = _positions(timeline, given)
    is_points_first = ~timeline["point_id"].duplicated().to_numpy()
    first_stored = np.searchsorted(stored["point_id"], timeline["point_id"])

    result = timeline.assign(stated=np.where(in_given >= 0, given["stated"].to_numpy()[in_given], 0))
    is_written = in_given >= 0
    for column in STATED_COLUMNS:
        # Each date's source is a position among the stored values, followed by the given ones.
        source = np.where(is_points_first, first_stored, -1)
        source = np.where((in_stored >= 0) & states(stored, column)[in_stored], in_stored, source)
        source = np.where((in_given >= 0) & states(given, column)[in_given], len(stored) + in_given, source)
        last_with_source = np.maximum.accumulate(np.where(source >= 0, np.arange(len(source)), 0))
        values = pd.concat([stored[column], given[column]], ignore_index=True)
        result[column] = values.array.take(source[last_with_source])
        is_written |= (in_stored >= 0) & differ(result[column], stored[column].iloc[in_stored])
    return result[is_written]


def rows_to_add(stored: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """The whole rows that make the register say what `given` states of points that it has.

    Both have KEYS, `stated` and STATED_COLUMNS, and `stored` is in its order of entry. If one of a point's
    rows is new then all of them are added, since it may cover the stored state that the others restate.
    """
    if given.empty:
        return stored.iloc[:0]
    # A tariff group that is not stated is missing, which its type cannot hold.
    given = given[stored.columns].fillna({"tariff_group": 0}).astype(stored.dtypes)
    is_new = differing_bits(stored, given) & given["stated"].to_numpy() > 0
    changed_points = given["point_id"][is_new].unique()
    if not len(changed_points):
        return stored.iloc[:0]
    return _laid_over(
        stored[stored["point_id"].isin(changed_points)], given[given["point_id"].isin(changed_points)]
    )
