"""Temporary storage that keeps memory bounded. Small uploads never touch the disk."""

import io
import pickle
import tempfile
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from portal.tables.limits import MB

RUN_CELLS = 2_000_000
MEMORY_BYTES = 16 * MB
# The first cells stay in memory as they came, up to this many times MEMORY_BYTES.
KEPT_TIMES = 10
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
        """As `get`, for objects that are fetched again and again. The first to be cached go first."""
        if number not in self._cache:
            self._cache[number] = self.get(number)
            self._cached_bytes += self._places[number][1]
            while self._cached_bytes > CACHE_BYTES and len(self._cache) > 1:
                oldest, _thing = self._cache.popitem(last=False)
                _start, size_bytes = self._places[oldest]
                self._cached_bytes -= size_bytes
        return self._cache[number]

    def close(self) -> None:
        self._file.close()


class _Stretch(NamedTuple):
    """Cells that were written together: the type and the file offset of their codes, rows and values.

    Rows that simply count up are not written, and have their first number in place of an offset.
    """

    types: tuple[Any, ...]
    places: tuple[int, ...]


def _ranges(starts: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """`counts` numbers up from each of the starts, one range after another."""
    return np.repeat(starts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())


class Spool:
    """Takes cells in the file's order and gives them back by series, as stamp codes, rows and values.

    Cells are sorted by series a run at a time, so a file in time order costs few reads per meter.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        self._stretches: list[_Stretch | Cells] = []
        self._kept_bytes = 0
        self._waiting: list[tuple[NDArray[Any], ...]] = []
        self._waiting_cells = 0
        # A run is some cells of one series: its number, their stretch, their start in that, and their count.
        self._runs: list[NDArray[np.int64]] = [np.zeros((0, 4), np.int64)]

    def add(self, series: NDArray[np.int32], cells: Cells) -> None:
        if not len(series):
            return
        run_count = np.count_nonzero(series[1:] != series[:-1])
        # Sorting would gain nothing where meters follow one another, as in most daily files.
        is_in_order = run_count < len(series) // 20 and (series[1:] >= series[:-1]).all()
        if not self._waiting and (is_in_order or run_count < len(series) // 500):
            self._write(series, cells)
            return
        self._waiting.append((series, *cells))
        self._waiting_cells += len(series)
        if self._waiting_cells >= RUN_CELLS:
            self._flush()

    def _flush(self) -> None:
        waiting = self._waiting
        self._waiting = []
        self._waiting_cells = 0
        if not waiting:
            return
        series, *cells = (np.concatenate(pieces) for pieces in zip(*waiting, strict=True))
        del waiting
        if (series[1:] < series[:-1]).any():
            low = series.min()
            # numpy sorts 16-bit keys by radix, which is many times quicker.
            keys = (series - low).astype(np.uint16) if series.max() - low < 65_536 else series
            order = np.argsort(keys, kind="stable")
            series = series.take(order)
            cells = [array.take(order) for array in cells]
        self._write(series, cells)

    def _write(self, series: NDArray[np.int32], cells: Sequence[NDArray[Any]]) -> None:
        starts = np.r_[0, np.flatnonzero(series[1:] != series[:-1]) + 1]
        counts = np.diff(starts, append=len(series))
        stretch_numbers = np.full(len(starts), len(self._stretches))
        self._runs.append(np.column_stack([series[starts], stretch_numbers, starts, counts]))

        # A view keeps all of the array under it in memory.
        self._kept_bytes += sum(max(array.nbytes, getattr(array.base, "nbytes", 0)) for array in cells)
        codes, rows, values = cells
        if self._kept_bytes <= KEPT_TIMES * MEMORY_BYTES:
            self._stretches.append((codes, rows, values))
        else:
            self._stretches.append(self._to_file(codes, rows, values))

    def _to_file(self, codes: NDArray[Any], rows: NDArray[Any], values: NDArray[Any]) -> _Stretch:
        counts_up = (
            rows[-1] >= rows[0] and rows[-1] - rows[0] == len(rows) - 1 and (rows[1:] > rows[:-1]).all()
        )
        code_type = np.uint16 if codes.max() < 65_536 else np.int32
        row_type = None if counts_up else np.uint32
        types = (code_type, row_type, np.float64)
        places = []
        for array, kind in zip((codes, rows, values), types, strict=True):
            places.append(self._file.tell() if kind else int(rows[0]))
            if kind:
                self._file.write(np.ascontiguousarray(array, kind).data)
        return _Stretch(types, tuple(places))

    def finish(self, series_count: int) -> None:
        """Index the cells by series. After this, they can be fetched but not added."""
        self._flush()
        runs = np.concatenate(self._runs)
        self._index = runs[np.argsort(runs[:, 0], kind="stable")]
        series, _stretches, _starts, counts = self._index.T
        self._firsts = np.searchsorted(series, np.arange(series_count + 1))
        self._cells_before = np.r_[0, counts.cumsum()][self._firsts]

    @property
    def cell_count(self) -> int:
        return int(self._cells_before[-1])

    def lengths(self, series: NDArray[np.int64]) -> NDArray[np.int64]:
        """How many cells each of the series has."""
        return self._cells_before[series + 1] - self._cells_before[series]

    def has(self, series: int) -> bool:
        return bool(self._firsts[series] < self._firsts[series + 1])

    def get(self, series: int) -> Cells:
        """A series' stamp codes, rows and values, in the file's order."""
        runs = self._index[self._firsts[series] : self._firsts[series + 1]].tolist()
        cell_count = sum(count for _series, _stretch, _start, count in runs)
        columns: list[Any] = [np.empty(cell_count, kind) for kind in TYPES]
        done = 0
        for _series, stretch, start, count in runs:
            for column, array in enumerate(columns):
                self._read(array[done : done + count], stretch, column, start)
            done += count
        codes, rows, values = columns
        return codes, rows, values

    def get_many(self, series: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The stamp codes and values of equally long series, each as [series, cell]."""
        runs = self._index[_ranges(self._firsts[series], self._firsts[series + 1] - self._firsts[series])]
        _series, stretches, starts, counts = runs.T
        targets = counts.cumsum() - counts
        codes = np.empty(counts.sum(), np.int32)
        values = np.empty(counts.sum(), np.float64)

        # Runs that follow each other in the file are read at one go.
        order = np.lexsort((starts, stretches))
        ends = starts[order] + counts[order]
        is_apart = (np.diff(stretches[order]) != 0) | (starts[order][1:] != ends[:-1])
        firsts = order[np.r_[True, is_apart]]
        pieces = zip(
            stretches[firsts].tolist(),
            starts[firsts].tolist(),
            ends[np.r_[is_apart, True]].tolist(),
            strict=True,
        )
        done = 0
        for stretch, start, end in pieces:
            self._read(codes[done : done + end - start], stretch, 0, start)
            self._read(values[done : done + end - start], stretch, 2, start)
            done += end - start
        if (np.diff(order) < 0).any():
            places = _ranges(targets[order], counts[order])
            codes[places] = codes.copy()
            values[places] = values.copy()
        return codes.reshape(len(series), -1), values.reshape(len(series), -1)

    def _read(self, into: NDArray[Any], stretch_number: int, column: int, start: int) -> None:
        """Fill `into` from one of a stretch's three columns, beginning at its cell `start`."""
        stretch = self._stretches[stretch_number]
        if not isinstance(stretch, _Stretch):
            into[:] = stretch[column][start : start + len(into)]
            return
        kind = stretch.types[column]
        place = stretch.places[column]
        if kind is None:
            into[:] = np.arange(place + start, place + start + len(into), dtype=into.dtype)
            return
        stored = into if kind == into.dtype else np.empty(len(into), kind)
        self._file.seek(place + start * stored.itemsize)
        self._file.readinto(stored.data)
        if stored is not into:
            into[:] = stored

    def close(self) -> None:
        self._stretches.clear()
        self._file.close()
