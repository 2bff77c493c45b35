"""Text files. Arrow parses each piece; one with ragged rows or odd quotes goes to Python's csv instead."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from portal.errors import InputError
from portal.tables import limits
from portal.tables.aligned import aligned_columns
from portal.tables.cells import distinct, flags, trimmed
from portal.tables.codebook import WORD_BYTES, even_width
from portal.tables.decoding import FIRST_BYTES, Decoder, count_byte, has_pair
from portal.tables.grid import HEAD_ROWS, Grid, RowBatch, at_row
from portal.tables.opening import Member
from portal.text import msg

PIECE_BYTES = 8 * limits.MB
DELIMITERS = "\t;|,"
THREADS = 2
PIECES_AHEAD = 4
SAMPLE_CELLS = 500


class _OpenQuote(Exception):
    """Its argument counts the rows before the one at fault."""


def _lines(piece: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(piece), encoding="utf-8", newline="")


def _records(lines: Sequence[str], delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each row, with the number of lines used so far."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    count = lines_used = 0
    try:
        for row in reader:
            if reader.line_num - lines_used > 1 or reader.line_num == len(lines):
                # A quote that never closes would swallow the rows after it.
                row_lines = [line.rstrip() + "\n" for line in lines[lines_used : reader.line_num]]
                if any("\n" in cell or "\r" in cell for cell in row):
                    list(csv.reader(row_lines, delimiter=delimiter, skipinitialspace=True, strict=True))
            count += 1
            lines_used = reader.line_num
            yield row, lines_used
    except csv.Error as error:
        raise _OpenQuote(count) from error


def _delimiter(lines: Sequence[str]) -> str:
    """The delimiter that splits most lines alike. A comma comes last, since it may be a decimal mark."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]

    def agreeing(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in bare if delimiter in line.strip("\r\n "))
        alike = max(counts.values(), default=0)
        return alike if delimiter == "," else (alike + counts.total() + 1) // 2

    return max(DELIMITERS, key=agreeing) if any(map(agreeing, DELIMITERS)) else ","


def _encoded(cells: pa.Array) -> pa.Array:
    """Dictionary-encoded on the parsing thread, except for stamps that a `Codebook` finds more quickly."""
    if pa.types.is_dictionary(cells.type):
        return cells
    sample = cells[:SAMPLE_CELLS]
    is_in_long_runs = pc.not_equal(sample[1:], sample[:-1]).true_count < SAMPLE_CELLS // 10
    if len(cells) > SAMPLE_CELLS and is_in_long_runs:
        starts = np.r_[0, pc.indices_nonzero(pc.not_equal(cells[1:], cells[:-1])).to_numpy().astype(int) + 1]
        codes, texts = distinct(cells.take(starts))
        return pa.DictionaryArray.from_arrays(
            codes.repeat(np.diff(starts, append=len(cells))), texts, safe=False
        )
    if len(cells) and ":" in cells[0].as_py() and even_width(cells) >= WORD_BYTES:
        return cells
    return cells.dictionary_encode()


def _are_quotes_closed(piece: bytes, row_count: int) -> bool:
    """Whether no quotation mark ran over a line's end, nor over the end of the piece."""
    if row_count != count_byte(piece, b"\n"):
        return False
    last_line = piece[-limits.LINE_BYTES :].splitlines()[-1]
    return last_line.count(b'"') % 2 == 0


class TextGrid(Grid):
    """A CSV or other text file. Its first lines give the delimiter."""

    def __init__(self, member: Member) -> None:
        self.name = member.name
        self.decoder = Decoder(member.stream, member.name)
        lines: list[str] = []
        size_bytes = 0
        for piece in self.decoder.pieces(FIRST_BYTES):
            lines += islice(_lines(piece), 2 * HEAD_ROWS)
            size_bytes += len(piece)
            if len(lines) >= 2 * HEAD_ROWS or size_bytes > 2 * limits.LINE_BYTES:
                break
        sample = "".join(lines[:HEAD_ROWS])[:20_000]
        if len(re.findall(r"[\x00-\x08\x0e-\x19]", sample)) > max(len(sample) / 50, 2):
            raise InputError(msg("%(file)s is neither text nor a workbook.", file=self.name))
        # Excel's own way of naming the delimiter, in a first line.
        hint = re.fullmatch(r'"?sep=([,;|\t:~^])"?[,;\s]*', lines[0], re.IGNORECASE) if lines else None
        self.delimiter = hint[1] if hint else _delimiter(lines[:HEAD_ROWS])
        self.check_width(max((line.count(self.delimiter) + 1 for line in lines), default=0))
        try:
            records = list(islice(_records(lines, self.delimiter), HEAD_ROWS))
        except _OpenQuote as error:
            raise self._open_quote(error.args[0] + 1) from error
        self.head = [row for row, _ in records]
        self._lines = lines
        self._lines_used = [0, *(used for _, used in records)]
        if hint:
            self.head[0] = []

    @property
    def encoding(self) -> str | None:
        return self.decoder.encoding

    def _open_quote(self, row: int) -> InputError:
        return InputError(at_row(self.name, row, msg("A quotation mark is never closed, or a cell is huge.")))

    def _pieces(self, skip: int, small: bool) -> Iterator[bytes]:
        skip_bytes = len("".join(self._lines[: self._lines_used[skip]]).encode())
        for piece in self.decoder.pieces(limits.MB if small else PIECE_BYTES):
            if skip_bytes < len(piece):
                yield piece[skip_bytes:]
            skip_bytes = max(skip_bytes - len(piece), 0)

    def blocks(
        self, skip: int, width: int, columns: Sequence[int], *, repetitive: bool = False, small: bool = False
    ) -> Iterator[RowBatch]:
        usual = Counter(len(row) for row in self.head[skip:] if row).most_common(1)
        cells_per_row = usual[0][0] if usual else width
        row = skip + 1
        waiting: deque[Future[RowBatch]] = deque()
        pieces = self._pieces(skip, small)
        with ThreadPoolExecutor(THREADS) as pool:
            while True:
                for piece in islice(pieces, (1 if small else PIECES_AHEAD) - len(waiting)):
                    waiting.append(pool.submit(self._block, piece, cells_per_row, width, columns, repetitive))
                if not waiting:
                    return
                try:
                    block = waiting.popleft().result()
                except _OpenQuote as error:
                    raise self._open_quote(row + error.args[0]) from error
                block.rows += row
                row += len(block.rows)
                yield block

    def _block(
        self, piece: bytes, cells_per_row: int, width: int, columns: Sequence[int], repetitive: bool
    ) -> RowBatch:
        quoted = b'"' in piece
        may_align = repetitive and not quoted and cells_per_row == width
        if may_align and (aligned := aligned_columns(piece, self.delimiter, width)):
            return RowBatch(
                np.arange(len(aligned[0])), {column: _encoded(aligned[column]) for column in columns}
            )
        # Arrow would take a quotation mark after a space for a part of the cell.
        if not (quoted and has_pair(piece, b' "') and self.delimiter.encode() + b' "' in piece):
            with suppress(pa.ArrowInvalid):
                block = self._regular(piece, cells_per_row, width, columns, repetitive)
                if not quoted or _are_quotes_closed(piece, len(block.rows)):
                    return block
        rows = [row for row, _ in _records(list(_lines(piece)), self.delimiter)]
        return RowBatch.of_rows(rows, 0, width, columns)

    def _regular(
        self, piece: bytes, cells_per_row: int, width: int, columns: Sequence[int], repetitive: bool
    ) -> RowBatch:
        beyond = range(width, cells_per_row)
        wanted = [str(place) for place in (*columns, *beyond) if place < cells_per_row] or ["0"]
        table = arrow_csv.read_csv(
            pa.BufferReader(piece),
            arrow_csv.ReadOptions(
                column_names=[str(place) for place in range(cells_per_row)],
                use_threads=False,
                block_size=len(piece) + 1,
            ),
            arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string()), check_utf8=False
            ),
        )

        def cells(column: int) -> pa.Array:
            if column >= cells_per_row:
                return pa.repeat("", table.num_rows)
            chunks = table[str(column)]
            texts = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
            return _encoded(texts) if repetitive else texts

        overlong = np.zeros(table.num_rows, bool)
        for column in beyond:
            codes, texts = distinct(cells(column))
            overlong |= flags(pc.not_equal(trimmed(texts), ""))[codes]
        cells_by_column = {column: cells(column) for column in columns}
        return RowBatch(np.arange(table.num_rows), cells_by_column, np.flatnonzero(overlong).tolist())
