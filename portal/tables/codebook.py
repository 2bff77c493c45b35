"""Numbers for texts that come again and again, such as the stamps of a file with many meters."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from portal.tables.cells import distinct

WORD_BYTES = 8
LEAST_CELLS = 2000
RUN_CELLS = 32
Words = list[NDArray[np.uint64]]


def even_width(cells: pa.Array) -> int:
    """The bytes in each cell, or 0 unless all have as many."""
    if cells.type != pa.string() or not len(cells) or cells.null_count:
        return 0
    widths = np.diff(_offsets(cells))
    return int(widths[0]) if (widths == widths[0]).all() else 0


def _offsets(cells: pa.Array) -> NDArray[np.int32]:
    return np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)


def _words(cells: pa.Array, width: int) -> Words:
    """Each cell's bytes as whole numbers, without a copy. The last overlaps the one before it."""
    first, data = int(_offsets(cells)[0]), cells.buffers()[2]
    places = [*range(0, width - WORD_BYTES, WORD_BYTES), width - WORD_BYTES]
    return [np.ndarray(len(cells), np.uint64, data, first + place, (width,)) for place in places]


def _hashes(words: Words) -> NDArray[np.uint64]:
    hashes = words[0].copy()
    for word in words[1:]:
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(32)
        hashes += word
    return hashes


def _bytes(cells: pa.Array, width: int) -> NDArray[np.uint8]:
    return np.frombuffer(cells.buffers()[2], np.uint8, len(cells) * width, int(_offsets(cells)[0]))


class _Table:
    """The known texts of one width. Arrow would hash them all anew for each lookup.

    Whatever is found is compared byte by byte, so neither a bad guess nor an equal hash misleads.
    """

    def __init__(self, texts: pa.Array, width: int) -> None:
        self.width, self.text_count = width, len(texts)
        self.codes = np.flatnonzero(np.diff(_offsets(texts)) == width).astype(np.int32)
        if len(self.codes) >= RUN_CELLS:
            own = texts.take(self.codes)
            self.words, self.bytes = [word.copy() for word in _words(own, width)], _bytes(own, width)
            hashes = pd.Index(_hashes(self.words))
            self.places = np.flatnonzero(~hashes.duplicated())
            self.hashes = hashes[self.places]

    def _likely_places(self, words: Words) -> NDArray[np.intp]:
        return self.places.take(self.hashes.get_indexer(_hashes(words)))

    def find(self, cells: pa.Array) -> NDArray[np.int32]:
        """-1 for a text that is not there. Meters mostly share an order of stamps, so runs go first."""
        if len(self.codes) < RUN_CELLS:
            return np.full(len(cells), -1, np.int32)
        words, whole = _words(cells, self.width), len(cells) - len(cells) % RUN_CELLS
        firsts = self._likely_places([word[:whole:RUN_CELLS] for word in words])
        firsts = firsts.clip(max=len(self.codes) - RUN_CELLS)
        codes, run_bytes = np.empty(len(cells), np.int32), RUN_CELLS * self.width
        codes[:whole] = sliding_window_view(self.codes, RUN_CELLS)[firsts].ravel()
        expected = sliding_window_view(self.bytes, run_bytes)[firsts * self.width].view(np.uint64)
        given = _bytes(cells, self.width)[: whole * self.width].view(np.uint64).reshape(expected.shape)
        broken = np.flatnonzero((expected != given).any(axis=1))
        rest = np.r_[(broken[:, None] * RUN_CELLS + np.arange(RUN_CELLS)).ravel(), whole : len(cells)]
        words = [word[rest] for word in words]
        places = self._likely_places(words)
        is_same = [known.take(places) == word for known, word in zip(self.words, words, strict=True)]
        codes[rest] = np.where(np.logical_and.reduce(is_same), self.codes.take(places), -1)
        return codes


class Codebook:
    """`texts` holds each text once, in the order in which they first came. A code is a place in it."""

    def __init__(self) -> None:
        self.texts = pa.array([], pa.string())
        self._table: _Table | None = None

    def __len__(self) -> int:
        return len(self.texts)

    def codes(self, cells: pa.Array) -> NDArray[np.int32]:
        width = even_width(cells) if len(cells) >= LEAST_CELLS and len(self) else 0
        if width < WORD_BYTES:
            return self._learn(cells)
        if not self._table or (self._table.width, self._table.text_count) != (width, len(self)):
            self._table = _Table(self.texts, width)
        codes = self._table.find(cells)
        if len(unknown := np.flatnonzero(codes < 0)):
            codes[unknown] = self._learn(cells.take(unknown))
        return codes

    def _learn(self, cells: pa.Array) -> NDArray[np.int32]:
        at, texts = distinct(cells)
        codes = pc.index_in(texts, self.texts).fill_null(-1).to_numpy().copy()
        if (new := codes < 0).any():
            codes[new] = np.arange(len(self), len(self) + new.sum())
            self.texts = pa.concat_arrays([self.texts, texts.filter(new)])
        return codes.take(at)
