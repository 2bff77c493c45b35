"""The usual large export, in which all cells but the last stand under one another. It needs no parser."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from portal.tables.codebook import WORD_BYTES

LEAST_BYTES = 1 << 19
MOST_COLUMNS = 6
# A piece is cut in parts that fit the processor's cache, so that it is fetched from memory only once.
PART_BYTES = 1 << 20
SAMPLES = 32
SAMPLE_BYTES = 500
FILLER = 0xFF  # never a byte of UTF-8


def _strings(offsets: NDArray[np.int32], data: NDArray) -> pa.Array:
    """An Arrow array over these bytes, without copying them."""
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data.view("u1")))


def _short_cells(words: NDArray[np.uint64]) -> pa.Array:
    """Cells of at most eight bytes, dictionary-encoded as the whole numbers that their bytes make."""
    encoded = pa.array(words).dictionary_encode()
    letters = encoded.dictionary.to_numpy().view(np.uint8)
    is_letter = letters != FILLER
    widths = np.bitwise_count(is_letter.view(np.uint64))
    offsets = np.insert(np.cumsum(widths, dtype=np.int32), 0, 0)
    return pa.DictionaryArray.from_arrays(encoded.indices, _strings(offsets, letters[is_letter]), safe=False)


def _cut(
    padded: NDArray[np.uint8], delimiter: int, offsets: list[int], has_returns: bool
) -> list[NDArray] | None:
    """Cut whole rows into a column of bytes for each cell, or return None if a row is not aligned.

    `padded` has eight bytes more after the rows. `offsets` are where the cells start in a row.
    The last cell, whose width may vary, is filled out to eight bytes with FILLER.
    """
    data = padded[:-WORD_BYTES]
    head_bytes = offsets[-1]
    row_ends = np.flatnonzero(data == ord("\n"))
    row_starts = np.empty_like(row_ends)
    row_starts[0] = 0
    row_starts[1:] = row_ends[:-1] + 1
    if has_returns:
        row_ends -= 1
        if np.count_nonzero(data == ord("\r")) != len(row_ends) or (data.take(row_ends) != ord("\r")).any():
            return None
    # Unsigned, so that a row that is too short counts as too long.
    last_widths = (row_ends - row_starts - head_bytes).view(np.uint64)
    delimiter_count = len(row_ends) * len(offsets[1:])
    if last_widths.max() > WORD_BYTES or np.count_nonzero(data == delimiter) != delimiter_count:
        return None
    # A view with a record starting at every byte, so that one indexing fetches all the rows.
    rows = np.ndarray(len(data) - head_bytes + 1, f"V{head_bytes + WORD_BYTES}", padded, 0, (1,))[row_starts]
    if any((rows.getfield(np.uint8, offset - 1) != delimiter).any() for offset in offsets[1:]):
        return None
    # The bytes after the last cell belong to the next row. Setting all their bits makes them FILLER.
    last_cells = np.uint64(2**64 - 1) << (last_widths << np.uint64(3))
    last_cells |= rows.getfield(np.dtype("<u8"), head_bytes)
    return [
        *(rows.getfield(np.dtype(f"V{end - start - 1}"), start) for start, end in pairwise(offsets)),
        last_cells,
    ]


def aligned_columns(piece: bytes, delimiter: str, count: int) -> list[pa.Array] | None:
    """The `count` columns of whole rows of UTF-8 without quotes, or None unless every row is aligned."""
    if len(piece) < LEAST_BYTES or count > MOST_COLUMNS or not piece.endswith(b"\n"):
        return None
    # Rows from all over the piece, so that names of uneven length show before any work is done.
    sample_starts = range(0, len(piece), len(piece) // SAMPLES + 1)
    rows_between = (
        piece[start : start + SAMPLE_BYTES].split(b"\n")[bool(start) : -1] for start in sample_starts
    )
    sample = [row.rstrip(b"\r").split(delimiter.encode()) for rows in rows_between for row in rows[:2]]
    shapes = {tuple(map(len, row[:-1])) for row in sample}
    if len(shapes) != 1 or any(len(row) != count or len(row[-1]) > WORD_BYTES for row in sample):
        return None
    widths = shapes.pop()
    data = np.frombuffer(piece, np.uint8)
    offsets = np.cumsum([0, *(width + 1 for width in widths)]).tolist()
    if offsets[-1] < WORD_BYTES or not all(widths):
        return None
    column_types = [*(f"V{width}" for width in widths), "<u8"]
    columns = [np.empty(len(piece) // offsets[-1], column_type) for column_type in column_types]
    *cells, last_cells = columns

    start = 0
    row_count = 0
    while start < len(piece):
        end = piece.find(b"\n", start + PART_BYTES) + 1 or len(piece)
        padded = data[start : end + WORD_BYTES]
        if missing_bytes := end + WORD_BYTES - start - len(padded):
            padded = np.concatenate([padded, np.zeros(missing_bytes, np.uint8)])
        cut = _cut(padded, ord(delimiter), offsets, piece.find(b"\r", start, end) >= 0)
        if cut is None:
            return None
        for column, part in zip(columns, cut, strict=True):
            column[row_count : row_count + len(part)] = part
        start = end
        row_count += len(cut[0])

    texts = [
        _strings(np.arange(0, width * row_count + 1, width, dtype=np.int32), column[:row_count])
        for column, width in zip(cells, widths, strict=True)
    ]
    return [*texts, _short_cells(last_cells[:row_count])]
