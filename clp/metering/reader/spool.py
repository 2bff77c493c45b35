"""Temporary storage that keeps memory bounded. Small uploads never touch the disk."""

import io
import pickle
import tempfile
from collections import OrderedDict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.tables.limits import MB

RUN_CELLS = 2_000_000
MEMORY_BYTES = 16 * MB
CACHE_BYTES = 64 * MB
TYPES = (np.int32, np.uint32, np.float64)

Cells = tuple[NDArray[np.int32], NDArray[np.uint32], NDArray[np.float64]]


class Shelf:
    """Objects that are put away and fetched by number. Only this process ever sees the pickles."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        self._places: list[tuple[int, int]] = []
        self._cache: OrderedDict[int, Any] = OrderedDict()
        self._cached_bytes = 0

    def put(self, thing: Any) -> int:
        self._file.seek(0, io.SEEK_END)
        start = self._file.tell()
        pickle.dump(thing, self._file, protocol=5)
        self._places.append((start, self._file.tell() - start))
        return len(self._places) - 1

    def get(self, number: int) -> Any:
        self._file.seek(self._places[number][0])
        return pickle.load(self._file)

    def cached(self, number: int) -> Any:
        if number not in self._cache:
            self._cache[number] = self.get(number)
            self._cached_bytes += self._places[number][1]
            while self._cached_bytes > CACHE_BYTES and len(self._cache) > 1:
                self._cached_bytes -= self._places[self._cache.popitem(last=False)[0]][1]
        return self._cache[number]

    def close(self) -> None:
        self._file.close()


class Spool:
    """Takes cells in the file's order and gives them back by series, as stamp codes, rows and values.

    Cells are sorted by series a run at a time, so a file in time order costs few reads per meter.
    """

    def __init__(self) -> None:
        self._files = [tempfile.SpooledTemporaryFile(MEMORY_BYTES) for _ in TYPES]  # noqa: SIM115
        self._waiting: list[tuple[NDArray[Any], ...]] = []
        self._waiting_cells = self._written_cells = 0
        self._runs: list[NDArray[np.int64]] = [np.zeros((0, 3), np.int64)]

    def add(self, series: NDArray[np.int32], cells: Cells) -> None:
        if len(series):
            self._waiting.append((series, *cells))
            self._waiting_cells += len(series)
        if self._waiting_cells >= RUN_CELLS:
            self._flush()

    def _flush(self) -> None:
        waiting, self._waiting, self._waiting_cells = self._waiting, [], 0
        if not waiting:
            return
        series = np.concatenate([arrays[0] for arrays in waiting])
        changes = series[1:] != series[:-1]
        order = None
        if np.count_nonzero(changes) > len(series) // 500:
            low = series.min()
            # numpy sorts 16-bit keys by radix, which is many times quicker.
            keys = (series - low).astype(np.uint16) if series.max() - low < 65_536 else series
            order = np.argsort(keys, kind="stable")
            series = series.take(order)
            changes = series[1:] != series[:-1]
        for place, file in enumerate(self._files, 1):
            pieces = [arrays[place] for arrays in waiting]
            for piece in pieces if order is None else [np.concatenate(pieces).take(order)]:
                file.write(np.ascontiguousarray(piece, TYPES[place - 1]).data)
        starts = np.r_[0, np.flatnonzero(changes) + 1]
        counts = np.diff(starts, append=len(series))
        self._runs.append(np.column_stack([series[starts], starts + self._written_cells, counts]))
        self._written_cells += len(series)

    def finish(self, series_count: int) -> None:
        self._flush()
        runs = np.concatenate(self._runs)
        self._index = runs[np.argsort(runs[:, 0], kind="stable")]
        self._firsts = np.searchsorted(self._index[:, 0], np.arange(series_count + 1))

    def has(self, series: int) -> bool:
        return bool(self._firsts[series] < self._firsts[series + 1])

    def get(self, series: int) -> Cells:
        runs = self._index[self._firsts[series] : self._firsts[series + 1]].tolist()
        count = sum(run[2] for run in runs)
        found: list[Any] = []
        for file, kind in zip(self._files, TYPES, strict=True):
            array, at = np.empty(count, kind), 0
            for _, start, length in runs:
                file.seek(start * array.itemsize)
                file.readinto(array[at : at + length].data)
                at += length
            found.append(array)
        return found[0], found[1], found[2]

    def close(self) -> None:
        for file in self._files:
            file.close()
