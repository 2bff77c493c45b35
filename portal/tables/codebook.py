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
    first = int(_offsets(cells)[0])
    data = cells.buffers()[2]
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


class _TextsOfWidth:
    """The known texts of one width. Arrow would hash them all anew for each lookup.

    Whatever is found is compared byte by byte, so neither a bad guess nor an equal hash misleads.
    """

    def __init__(self, texts: pa.Array, width: int) -> None:
        self.width = width
        self.text_count = len(texts)
        self.codes = np.flatnonzero(np.diff(_offsets(texts)) == width).astype(np.int32)
        if len(self.codes) >= RUN_CELLS:
            texts_of_width = texts.take(self.codes)
            self.words = [word.copy() for word in _words(texts_of_width, width)]
            self.bytes = _bytes(texts_of_width, width)
            hashes = pd.Index(_hashes(self.words))
            self.places = np.flatnonzero(~hashes.duplicated())
            self.hashes = hashes[self.places]

    def _likely_places(self, words: Words) -> NDArray[np.intp]:
        return self.places.take(self.hashes.get_indexer(_hashes(words)))

    def find(self, cells: pa.Array) -> NDArray[np.int32]:
        """Each cell's code, or -1 for a text that is not there."""
        if len(self.codes) < RUN_CELLS:
            return np.full(len(cells), -1, np.int32)
        words = _words(cells, self.width)

        # Meters mostly share an order of stamps. So only the first cell of each run is looked up,
        # and the run is compared as a whole with the texts that follow that one.
        cells_in_runs = len(cells) - len(cells) % RUN_CELLS
        run_starts = self._likely_places([word[:cells_in_runs:RUN_CELLS] for word in words])
        run_starts = run_starts.clip(max=len(self.codes) - RUN_CELLS)
        codes = np.empty(len(cells), np.int32)
        codes[:cells_in_runs] = sliding_window_view(self.codes, RUN_CELLS)[run_starts].ravel()
        run_bytes = RUN_CELLS * self.width
        expected = sliding_window_view(self.bytes, run_bytes)[run_starts * self.width].view(np.uint64)
        given = _bytes(cells, self.width)[: cells_in_runs * self.width].view(np.uint64)
        broken_runs = np.flatnonzero((expected != given.reshape(expected.shape)).any(axis=1))

        # The cells of the other runs, and those after the last run, are looked up one by one.
        in_broken_runs = (broken_runs[:, None] * RUN_CELLS + np.arange(RUN_CELLS)).ravel()
        rest = np.r_[in_broken_runs, cells_in_runs : len(cells)]
        words = [word[rest] for word in words]
        places = self._likely_places(words)
        is_same = [known.take(places) == word for known, word in zip(self.words, words, strict=True)]
        codes[rest] = np.where(np.logical_and.reduce(is_same), self.codes.take(places), -1)
        return codes


class Codebook:
    """`texts` holds each text once, in the order in which they first came. A code is a place in it."""

    def __init__(self) -> None:
        self.texts = pa.array([], pa.string())
        self._table: _TextsOfWidth | None = None

    def __len__(self) -> int:
        return len(self.texts)

    def codes(self, cells: pa.Array) -> NDArray[np.int32]:
        """Each cell's code. A text that has not come before gets the next one."""
        if len(cells) < LEAST_CELLS or not len(self):
            return self._learn(cells)
        width = even_width(cells)
        if width < WORD_BYTES:
            return self._learn(cells)
        if not self._table or (self._table.width, self._table.text_count) != (width, len(self)):
            self._table = _TextsOfWidth(self.texts, width)
        codes = self._table.find(cells)
        if len(unknown := np.flatnonzero(codes < 0)):
            codes[unknown] = self._learn(cells.take(unknown))
        return codes

    def _learn(self, cells: pa.Array) -> NDArray[np.int32]:
        text_of_cell, texts = distinct(cells)
        codes = pc.index_in(texts, self.texts).fill_null(-1).to_numpy().copy()
        if (is_new := codes < 0).any():
            codes[is_new] = np.arange(len(self), len(self) + is_new.sum())
            self.texts = pa.concat_arrays([self.texts, texts.filter(is_new)])
        return codes.take(text_of_cell)
