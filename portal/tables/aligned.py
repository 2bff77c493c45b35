"""The usual large export, in which all cells but the last stand under one another. It needs no parser."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from portal.tables.codebook import WORD_BYTES

LEAST_BYTES = 1 << 19
MOST_COLUMNS = 6
# Searching a piece in parts that fit the processor's cache takes half the time.
PART_BYTES = 1 << 19
FILLER = 0xFF  # never a byte of UTF-8


def _gathered(data: NDArray[np.uint8], starts: NDArray[np.intp], kind: str) -> NDArray:
    return np.ndarray(len(data) - np.dtype(kind).itemsize + 1, kind, data, 0, (1,))[starts]


def _strings(offsets: NDArray[np.int32], data: NDArray) -> pa.Array:
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data.view("u1")))


def _short_cells(data: NDArray[np.uint8], ends: NDArray[np.intp], widths: NDArray[np.intp]) -> pa.Array:
    """Cells of at most eight bytes, dictionary-encoded as the whole numbers that their bytes make."""
    words = _gathered(data, ends - WORD_BYTES, "<u8")
    words |= np.uint64(2**64 - 1) >> (widths << 3).view(np.uint64)
    encoded = pa.array(words).dictionary_encode()
    letters = encoded.dictionary.to_numpy().view(np.uint8).reshape(-1, WORD_BYTES)
    is_letter = letters != FILLER
    offsets = np.r_[0, np.cumsum(is_letter, axis=None)[WORD_BYTES - 1 :: WORD_BYTES]].astype(np.int32)
    return pa.DictionaryArray.from_arrays(encoded.indices, _strings(offsets, letters[is_letter]), safe=False)


def _row_ends(data: NDArray[np.uint8], delimiter: int) -> tuple[NDArray[np.intp], int]:
    """Where the line feeds are, and how many delimiters there are."""
    ends, count = [], 0
    for start in range(0, len(data), PART_BYTES):
        part = data[start : start + PART_BYTES]
        ends.append(np.flatnonzero(part == ord("\n")) + start)
        count += int(np.count_nonzero(part == delimiter))
    return np.concatenate(ends), count


def aligned_columns(piece: bytes, delimiter: str, count: int) -> list[pa.Array] | None:
    """The `count` columns of whole rows of UTF-8 without quotes, or None unless every row is aligned."""
    if len(piece) < LEAST_BYTES or count > MOST_COLUMNS or not piece.endswith(b"\n"):
        return None
    sample = [row.split(delimiter.encode()) for row in piece[:2000].splitlines()[:-1]]
    shapes = {tuple(map(len, row[:-1])) for row in sample}
    if len(shapes) != 1 or any(len(row) != count or len(row[-1]) > WORD_BYTES for row in sample):
        return None
    widths, data = shapes.pop(), np.frombuffer(piece, np.uint8)
    offsets = np.cumsum([0, *(width + 1 for width in widths)]).tolist()
    if offsets[-1] < WORD_BYTES or not all(widths):
        return None
    ends, delimiters = _row_ends(data, ord(delimiter))
    starts = np.r_[0, ends[:-1] + 1]
    if b"\r" in piece:
        ends -= 1
        if np.count_nonzero(data == ord("\r")) != len(ends) or (data.take(ends) != ord("\r")).any():
            return None
    last_widths = ends - starts - offsets[-1]
    if delimiters != len(ends) * len(widths) or last_widths.min() < 0 or last_widths.max() > WORD_BYTES:
        return None
    heads = _gathered(data, starts, f"V{offsets[-1]}")
    letters = heads.view(np.uint8).reshape(len(ends), -1)
    if any((letters[:, offset - 1] != ord(delimiter)).any() for offset in offsets[1:]):
        return None
    columns = [
        _strings(
            np.arange(0, width * len(ends) + 1, width, dtype=np.int32),
            heads.getfield(np.dtype(f"V{width}"), offset).copy(),
        )
        for offset, width in zip(offsets, widths, strict=False)
    ]
    return [*columns, _short_cells(data, ends, last_widths)]
