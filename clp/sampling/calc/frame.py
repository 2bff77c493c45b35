"""The sampling frame: the customers that may be drawn, in one order whatever the register's."""

import hashlib
import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clp.register.calc.life import DISCONNECTED
from clp.sampling.calc.design import CRITERIA

COLUMNS = ["group", "annual_kwh", *CRITERIA]


def sampled_customers(register: pd.DataFrame, key: str) -> pd.DataFrame:
    """The customers who may be drawn: those whom Art. 9 leaves in, and who would enter a profile.

    `register` has its groups assigned, and `key` names the column that identifies a customer.
    """
    may_be_drawn = register["enters_profile"] & ~register["needs_interval_meter"]
    # A frame of release 0.1.0 has neither column.
    if "status" in register:
        may_be_drawn &= (register["status"] != DISCONNECTED) & ~(register["pv_kw"].fillna(0) > 0)
    return register.loc[may_be_drawn, [key, *COLUMNS]]


def _word(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _labels(column: pd.Series) -> pd.Categorical:
    """Text in alphabetical order, with "" where the register says nothing."""
    codes, values = pd.factorize(column)
    words = [_word(value) for value in values]
    if (codes < 0).any():
        # A missing value has the code -1, which picks the last word.
        words.append("")
    ordered, position = np.unique(np.array(words, dtype=object), return_inverse=True)
    return pd.Categorical.from_codes(position[codes], pd.Index(ordered, dtype="str"))


def labelled(customers: pd.DataFrame) -> pd.DataFrame:
    """The columns that size a sample: `annual_kwh`, and `group` and the criteria as categories."""
    blank = pd.Categorical.from_codes(np.zeros(len(customers), np.int8), [""])
    labels = dict.fromkeys(("group", *CRITERIA), blank)
    labels |= {name: _labels(customers[name]) for name in labels if name in customers}
    return pd.DataFrame({"annual_kwh": customers["annual_kwh"].to_numpy(np.float64), **labels})


def make_frame(customers: pd.DataFrame) -> pd.DataFrame:
    """The frame to draw from: `labelled`, with each customer's `meter`, and sorted by it."""
    meters = pa.array(customers["meter"], pa.large_string())
    order = pc.sort_indices(meters).to_numpy()
    frame = labelled(customers).take(order).reset_index(drop=True)
    return frame.assign(meter=pd.array(meters.take(order), dtype="str"))


def with_places(frame: pd.DataFrame, places: Mapping[str, int]) -> pd.DataFrame:
    """Put these meters at these rows, and the others around them in their order.

    This keeps a draw repeatable after an erasure has changed some codes, and with them the sorting.
    """
    if not places:
        return frame
    placed = np.flatnonzero(frame["meter"].isin(places))
    order = np.full(len(frame), -1)
    order[[places[meter] for meter in frame["meter"].iloc[placed]]] = placed
    order[order < 0] = np.delete(np.arange(len(frame)), placed)
    return frame.take(order).reset_index(drop=True)


def frame_hash(frame: pd.DataFrame) -> str:
    """SHA-256 of all that the draw depends on."""
    digest = hashlib.sha256(json.dumps(len(frame)).encode())
    meters = pa.chunked_array(pa.array(frame["meter"], pa.large_string())).combine_chunks()
    # The codes are joined inside Arrow, which spares a Python string for each customer of the country.
    as_one_list = pa.LargeListArray.from_arrays([0, len(meters)], meters)
    digest.update(pc.binary_join(as_one_list, pa.scalar("\0", pa.large_string()))[0].as_buffer())
    digest.update(frame["annual_kwh"].to_numpy().astype("<f8").tobytes())
    for name in ("group", *CRITERIA):
        digest.update(json.dumps(list(frame[name].cat.categories)).encode())
        digest.update(frame[name].cat.codes.to_numpy().astype("<i4").tobytes())
    return digest.hexdigest()


def rank_by(customers: pd.DataFrame, criteria: tuple[str, ...]) -> np.ndarray:
    """A number for each customer that sorts as `criteria` do, one after the other."""
    rank = np.zeros(len(customers), np.int64)
    for name in criteria:
        if (count := len(customers[name].cat.categories)) > 1:
            rank = rank * count + customers[name].cat.codes.to_numpy()
        if rank.max() >= 2**31:
            # Close the gaps before the next product can overflow.
            rank = pd.factorize(rank, sort=True)[0]
    return rank
