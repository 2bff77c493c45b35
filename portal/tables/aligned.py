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
    """Whole rows, followed by eight bytes more, as each cell's bytes. The last are filled out to eight."""
    data, head_bytes = padded[:-WORD_BYTES], offsets[-1]
    ends = np.flatnonzero(data == ord("\n"))
    starts = np.empty_like(ends)
    starts[0], starts[1:] = 0, ends[:-1] + 1
    if has_returns:
        ends -= 1
        if np.count_nonzero(data == ord("\r")) != len(ends) or (data.take(ends) != ord("\r")).any():
            return None
    # Unsigned, so that a row that is too short counts as too long.
    last_widths = (ends - starts - head_bytes).view(np.uint64)
    if last_widths.max() > WORD_BYTES or np.count_nonzero(data == delimiter) != len(ends) * len(offsets[1:]):
        return None
    rows = np.ndarray(len(data) - head_bytes + 1, f"V{head_bytes + WORD_BYTES}", padded, 0, (1,))[starts]
    if any((rows.getfield(np.uint8, offset - 1) != delimiter).any() for offset in offsets[1:]):
        return None
    words = rows.getfield(np.dtype("<u8"), head_bytes) | np.uint64(2**64 - 1) << (last_widths << np.uint64(3))
    return [
        *(rows.getfield(np.dtype(f"V{end - start - 1}"), start) for start, end in pairwise(offsets)),
        words,
    ]


def aligned_columns(piece: bytes, delimiter: str, count: int) -> list[pa.Array] | None:
    """The `count` columns of whole rows of UTF-8 without quotes, or None unless every row is aligned."""
    if len(piece) < LEAST_BYTES or count > MOST_COLUMNS or not piece.endswith(b"\n"):
        return None
    # Rows from all over the piece, so that names of uneven length show before any work is done.
    starts = range(0, len(piece), len(piece) // SAMPLES + 1)
    rows_between = (piece[start : start + SAMPLE_BYTES].split(b"\n")[bool(start) : -1] for start in starts)
    sample = [row.rstrip(b"\r").split(delimiter.encode()) for rows in rows_between for row in rows[:2]]
    shapes = {tuple(map(len, row[:-1])) for row in sample}
    if len(shapes) != 1 or any(len(row) != count or len(row[-1]) > WORD_BYTES for row in sample):
        return None
    widths, data = shapes.pop(), np.frombuffer(piece, np.uint8)
    offsets = np.cumsum([0, *(width + 1 for width in widths)]).tolist()
    if offsets[-1] < WORD_BYTES or not all(widths):
        return None
    kinds = [*(f"V{width}" for width in widths), "<u8"]
    *cells, words = columns = [np.empty(len(piece) // offsets[-1], kind) for kind in kinds]
    start = rows = 0
    while start < len(piece):
        end = piece.find(b"\n", start + PART_BYTES) + 1 or len(piece)
        padded = data[start : end + WORD_BYTES]
        if lacking := end + WORD_BYTES - start - len(padded):
            padded = np.concatenate([padded, np.zeros(lacking, np.uint8)])
        cut = _cut(padded, ord(delimiter), offsets, piece.find(b"\r", start, end) >= 0)
        if cut is None:
            return None
        for column, part in zip(columns, cut, strict=True):
            column[rows : rows + len(part)] = part
        start, rows = end, rows + len(cut[0])
    texts = [
        _strings(np.arange(0, width * rows + 1, width, dtype=np.int32), column[:rows])
        for column, width in zip(cells, widths, strict=True)
    ]
    return [*texts, _short_cells(words[:rows])]
