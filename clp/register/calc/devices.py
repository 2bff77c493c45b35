"""Which serial numbers of a file are news, and which of them are at another point."""

import numpy as np
import pandas as pd

from clp.register.calc.directory import NEVER
from clp.register.calc.history import KEYS, differ, positions_in_force


def new_devices(stored: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """The rows of `given` to store. Both have KEYS, `serial`, and `fitted_minute`, which may be missing.

    If one of a point's rows is new then all of them are kept, as in `statements.rows_to_add`.
    """
    if stored.empty or given.empty:
        return given
    positions = positions_in_force(stored, given)
    before = stored.iloc[positions]
    is_same_day = before["valid_from"].to_numpy() == given["valid_from"].to_numpy()
    has_time = given["fitted_minute"].notna().to_numpy()
    is_retimed = is_same_day & has_time & differ(before["fitted_minute"], given["fitted_minute"])
    is_new = (positions < 0) | differ(before["serial"], given["serial"]) | is_retimed
    return given[given["point_id"].isin(given["point_id"][is_new])]


def shared_serials(stored: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """Where an added device would be at two points at once, and nothing says that it left the other.

    Gives the added row's index as `row`, its `serial`, both `point_id` and `other_point_id`, and whether the
    two stays `begin_together`. Otherwise the later one is taken for a move.
    """
    stays = pd.concat([stored.assign(row=np.nan), added.assign(row=added.index)], ignore_index=True)
    at_several = stays["serial"][stays["serial"].duplicated()]
    stays = stays[stays["point_id"].isin(stays["point_id"][stays["serial"].isin(at_several)])]
    stays = stays.drop_duplicates(KEYS, keep="last").sort_values(KEYS)
    stays["end"] = stays.groupby("point_id")["valid_from"].shift(-1).fillna(pd.Timestamp(NEVER))

    # A placeholder such as 0 may be at thousands of points. One of them is evidence enough.
    others = stays.sort_values(["end", "valid_from"]).groupby("serial").tail(10)
    pairs = stays[stays["row"].notna()].merge(others, on="serial", suffixes=("", "_other"))
    overlap = (pairs["valid_from"] < pairs["end_other"]) & (pairs["valid_from_other"] < pairs["end"])
    pairs = pairs[overlap & (pairs["point_id"] != pairs["point_id_other"])]
    shared = pd.DataFrame(
        {
            "row": pairs["row"].astype(np.int64),
            "serial": pairs["serial"],
            "point_id": pairs["point_id"],
            "other_point_id": pairs["point_id_other"],
            "begin_together": pairs["valid_from"] == pairs["valid_from_other"],
        }
    )
    return shared.sort_values(["row", "begin_together"]).drop_duplicates("row", keep="last")
