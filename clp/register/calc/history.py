"""The register on a day, from its dated rows."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

# The date of a first row that gives none.
ALWAYS = date(1900, 1, 1)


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
