"""Grids that are made of another."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from portal.tables.cells import distinct, trimmed
from portal.tables.grid import Grid, RowBatch

Rewrite = Callable[[pa.Array], pa.Array]


class Derived(Grid):
    """A grid that is like its `source`, but for what a subclass changes."""

    def __init__(self, source: Grid) -> None:
        self.source = source
        self.name = source.name
        self.head = source.head
        self.sheet = source.sheet
        self.delimiter = source.delimiter
        self.units = source.units

    @property
    def encoding(self) -> str | None:
        return self.source.encoding


class Rewritten(Derived):
    """From row `first` on, a column's distinct texts go through its rewrite."""

    def __init__(self, source: Grid, first: int, rewrites: dict[int, Rewrite]) -> None:
        super().__init__(source)
        self.rewrites = rewrites
        self.head = [list(row) for row in source.head]
        for column, rewrite in rewrites.items():
            rows = [row for row in self.head[first:] if column < len(row)]
            texts = _rewritten(pa.array([row[column] for row in rows], pa.string()), rewrite)
            for row, text in zip(rows, texts.to_pylist(), strict=True):
                row[column] = text

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[RowBatch]:
        for block in self.source.blocks(skip, width, columns, **how):
            for column in self.rewrites.keys() & block.cells.keys():
                block.cells[column] = _rewritten(block.cells[column], self.rewrites[column])
            yield block


def _rewritten(cells: pa.Array, rewrite: Rewrite) -> pa.Array:
    """A cell that the rewrite leaves alone keeps its padding, so a repeated header is still known."""
    codes, texts = distinct(cells)
    bare = trimmed(texts)
    new = rewrite(bare)
    return pc.if_else(pc.equal(new, bare), texts, new).take(codes)
