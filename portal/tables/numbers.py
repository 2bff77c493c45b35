"""Numbers in text. A file has one decimal mark, so that 0.673 never becomes 673."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from portal.numbers import COMMA, GROUP_GAPS, POINT, READS_BOTH_WAYS, number_pattern, other_mark
from portal.tables.cells import NUMBER_MARK, flags, shown
from portal.text import Text, msg


def _matches(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return flags(pc.match_substring_regex(cells, pattern))


@dataclass
class Evidence:
    """What a file's cells show of its decimal mark.

    `point` and `comma` count the cells that can be read that way only. `doubtful` is one that can be read
    both ways, and `whole` says that there are whole numbers of two or three digits.
    """

    point: int = 0
    comma: int = 0
    whole: bool = False
    doubtful: str = ""

    def add(self, cells: pa.Array) -> None:
        """Weigh some more trimmed cells."""
        self.whole = self.whole or bool(_matches(cells, r"^-?[1-9]\d{1,2}$").any())
        cells = cells.filter(pc.match_substring_regex(cells, "[.,]"))
        point = _matches(cells, number_pattern(POINT))
        comma = _matches(cells, number_pattern(COMMA))
        self.point += int((point & ~comma).sum())
        self.comma += int((comma & ~point).sum())
        if not self.doubtful and (either := _matches(cells, READS_BOTH_WAYS)).any():
            self.doubtful = cells[int(either.argmax())].as_py()

    @property
    def is_certain(self) -> bool:
        return bool(self.point or self.comma)

    def mark(self, delimiter: str) -> str | None:
        """The decimal mark, or None where 1,234 may as well be a thousand as one."""
        if self.is_certain:
            return POINT if self.point >= self.comma else COMMA
        if not self.doubtful:
            return POINT
        seen = POINT if POINT in self.doubtful else COMMA
        if delimiter == COMMA:
            return POINT if seen == POINT else None
        # 987 beside 1.234 looks like thousands, and 12.500 beside 1.234 like three decimals.
        return None if self.whole else seen


def canonical(cells: pa.Array, mark: str) -> pa.Array:
    """Trimmed cells written as -1234.5, and null where they are no number."""
    valid = pc.match_substring_regex(cells, number_pattern(mark))
    text = pc.if_else(valid, cells, None)
    if _matches(text, f"[{other_mark(mark)}{GROUP_GAPS}+−]").any():
        text = pc.replace_substring_regex(text, rf"[{other_mark(mark)}{GROUP_GAPS}+]", "")
        text = pc.replace_substring(text, "−", "-")
    if mark == COMMA:
        text = pc.replace_substring(text, COMMA, POINT)
    marked = pc.starts_with(cells, NUMBER_MARK)
    if pc.any(marked).as_py():
        marked = pc.match_substring_regex(cells, rf"^{NUMBER_MARK}-?\d+(\.\d+)?(e[+\-]\d{{1,3}})?$")
        text = pc.if_else(marked, pc.utf8_ltrim(cells, NUMBER_MARK), text)
    return text


def to_floats(cells: pa.Array, mark: str) -> NDArray[np.float64]:
    """Trimmed cells as floats, and NaN where they are no number."""
    values = None
    if mark == POINT:
        # Arrow's own conversion is much quicker, and mostly enough.
        with suppress(pa.ArrowInvalid):
            values = pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
    if values is None:
        values = canonical(cells, mark).cast(pa.float64())
    floats = values.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(floats), floats, np.nan)


def not_a_number(cell: str, mark: str) -> Text:
    """Why a cell cannot be read as a number with this decimal mark."""
    if canonical(pa.array([cell]), other_mark(mark))[0].is_valid and other_mark(mark) in cell:
        return msg(
            "“%(value)s” does not have the decimal mark of the rest of the file, “%(mark)s”.",
            value=shown(cell),
            mark=mark,
        )
    return msg("“%(value)s” is not a number.", value=shown(cell))
