"""The register on a day, from its dated rows."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# The date of a first row that gives none.
ALWAYS = date(1900, 1, 1)
KEYS = ["point_id", "valid_from"]


def state_on(rows: pd.DataFrame, day: date, key: str, *, with_later: bool = False) -> pd.DataFrame:
    """The row that holds on a day, for each value of the column `key`.

    That is the one with the latest `valid_from` up to the day, and of equal dates the last one entered.
    `with_later` adds the points that come only after the day, with their first state.
    """
    has_one_row_each = rows[key].is_unique
    if not with_later:
        rows = rows[rows["valid_from"] <= pd.Timestamp(day)]
    if has_one_row_each:
        return rows.reset_index(drop=True)

    # The rows are put in order of their claim, so that each point's last one holds: first the future
    # ones from the farthest to the nearest, then the past ones from the oldest to the newest.
    is_past = (rows["valid_from"] <= pd.Timestamp(day)).to_numpy()
    day_numbers = rows["valid_from"].to_numpy().astype("datetime64[D]").astype(np.int64)
    by_claim = np.lexsort((np.where(is_past, day_numbers, -day_numbers), is_past))
    return rows.iloc[by_claim].drop_duplicates(key, keep="last").sort_values(key, ignore_index=True)


def positions_in_force(rows: pd.DataFrame, moments: pd.DataFrame) -> NDArray[np.int64]:
    """For each of `moments`, the position in `rows` of the row that holds then, or -1 if none does.

    Both have `point_id` and `valid_from`. Of rows with equal dates the last holds.
    """
    dated = rows[KEYS].assign(position=np.arange(len(rows))).sort_values("valid_from", kind="stable")
    asked = moments[KEYS].astype(dated[KEYS].dtypes).reset_index(drop=True)
    asked = asked.sort_values("valid_from", kind="stable")
    matched = pd.merge_asof(asked, dated, on="valid_from", by="point_id").set_axis(asked.index)
    return matched["position"].sort_index().fillna(-1).to_numpy(np.int64)


def differ(first: pd.Series, second: pd.Series) -> NDArray[np.bool_]:
    """Whether two series differ, place by place. Two missing values are the same."""
    first = first.reset_index(drop=True)
    second = second.reset_index(drop=True)
    is_same = (first == second).fillna(False) | (first.isna() & second.isna())
    return ~is_same.to_numpy(bool)


def differing_points(
    before: pd.DataFrame, after: pd.DataFrame, first_day: date, end_day: date
) -> NDArray[np.int64]:
    """The points of which two histories say different things on some day of a period."""
    # A state can differ only from the period's start, or from a day on which a row begins.
    moments = pd.concat([before[KEYS], after[KEYS]], ignore_index=True)
    moments = moments[moments["valid_from"] < pd.Timestamp(end_day)]
    moments["valid_from"] = moments["valid_from"].clip(lower=pd.Timestamp(first_day))
    moments = moments.drop_duplicates()

    in_before = positions_in_force(before, moments)
    in_after = positions_in_force(after, moments)
    is_different = (in_before < 0) != (in_after < 0)
    in_both = (in_before >= 0) & (in_after >= 0)
    for column in before.columns.difference(KEYS):
        is_different[in_both] |= differ(
            before[column].iloc[in_before[in_both]], after[column].iloc[in_after[in_both]]
        )
    return np.unique(moments["point_id"].to_numpy(np.int64)[is_different])


# Names of 0.1.0


def changed_rows(stored: pd.DataFrame, given: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The rows of `given` that say something new, completed from `stored` in the columns that it lacks.

    An import uses `statements.rows_to_add`, which also knows what each stored row stated.
    """
    given = given.astype({"valid_from": stored["valid_from"].dtype}).sort_values("valid_from", kind="stable")
    positions = positions_in_force(stored, given)
    is_new = positions < 0

    # A row that comes before its point's first one is completed from that first one.
    dated = stored[KEYS].assign(position=np.arange(len(stored))).sort_values("valid_from", kind="stable")
    first_positions = dated.drop_duplicates("point_id").set_index("point_id")["position"]
    positions = np.where(is_new, first_positions.reindex(given["point_id"]), positions)
    before = stored.iloc[positions].set_axis(given.index)
    for column in columns:
        if column in given:
            is_new |= differ(given[column], before[column])
        else:
            given[column] = before[column]
    return given[given["point_id"].isin(given["point_id"][is_new])]
