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
    """For each `key`, the row with the latest `valid_from` up to `day`; of equal dates, the last row.

    `with_later` adds the points that come only after `day`, with their first state.
    """
    is_past = (rows["valid_from"] <= pd.Timestamp(day)).to_numpy()
    if rows[key].is_unique:
        return (rows if with_later else rows[is_past]).reset_index(drop=True)
    days = rows["valid_from"].to_numpy().astype("datetime64[D]").astype(np.int64)
    order = np.lexsort((np.where(is_past, days, -days), is_past))
    kept = rows.iloc[order if with_later else order[is_past[order]]].drop_duplicates(key, keep="last")
    return kept.sort_values(key, ignore_index=True)


def changed_rows(stored: pd.DataFrame, given: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The rows of `given` that say something new, completed from `stored` in the columns that it lacks.

    Both have `point_id` and `valid_from`; `stored` is in its order of entry. If one of a point's rows is
    new then all of them are kept, since it may cover the stored state that the others restate.
    """
    given = given.astype({"valid_from": stored["valid_from"].dtype}).sort_values("valid_from", kind="stable")
    dated = stored[["point_id", "valid_from"]].assign(position=np.arange(len(stored)))
    dated = dated.sort_values("valid_from", kind="stable")
    found = pd.merge_asof(given[["point_id", "valid_from"]], dated, on="valid_from", by="point_id")[
        "position"
    ]
    is_new = found.isna().to_numpy().copy()
    first_state = dated.drop_duplicates("point_id").set_index("point_id")["position"]
    found[is_new] = first_state.reindex(given["point_id"][is_new]).to_numpy()
    before = stored.iloc[found.to_numpy(int)].set_axis(given.index)
    for column in columns:
        if column in given:
            same = (given[column] == before[column]).fillna(False) | (
                given[column].isna() & before[column].isna()
            )
            is_new |= ~same.to_numpy(bool)
        else:
            given[column] = before[column]
    return given[given["point_id"].isin(given["point_id"][is_new])]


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
    """Place by place. Two missing values are the same."""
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
