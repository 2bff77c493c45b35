"""Converts and checks one column of a plain table."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from portal.tables import cells as cell
from portal.tables.clocks import to_utc
from portal.tables.columns import Column, Kind
from portal.tables.dates import DAY_S, looks_like_date
from portal.tables.error_cells import ERROR_PATTERN, NO_VALUE
from portal.tables.grid import Problems
from portal.tables.numbers import canonical, not_a_number, to_floats
from portal.tables.stamps import NONE, not_a_date, read_stamps
from portal.text import Text, msg

YES = ("yes", "y", "true", "t", "1", "x", "po", "da", "ja", "1 0")
NO = ("no", "n", "false", "f", "0", "jo", "ne", "nein", "0 0")
SPOILT = msg(
    "A spreadsheet turned this into a date or rounded it. Format the column as text and type it again."
)


def _spreadsheet_error(text: str) -> Text:
    if text == NO_VALUE:
        return msg("The formula was never calculated. Open the file in a spreadsheet and save it again.")
    return msg("The cell holds the spreadsheet error “%(value)s”.", value=cell.shown(text))


@dataclass
class Cells:
    """One column's cells. `texts` are trimmed, and empty where missing. Row i holds `texts[codes[i]]`."""

    column: Column
    rows: NDArray[np.int64]
    codes: NDArray[np.int32]
    texts: pa.Array
    problems: Problems
    # The rows that are already refused for a spreadsheet's error, if there are any.
    errors: NDArray[np.bool_] | None = None

    @classmethod
    def of(cls, column: Column, rows: NDArray[np.int64], cells: pa.Array, problems: Problems) -> "Cells":
        if column.kind in (Kind.TEXT, Kind.IDENTIFIER) and not column.choices:
            codes = np.arange(len(cells), dtype=np.int32)
            texts = cells
        else:
            codes, texts = cell.distinct(cells)
        texts = cell.trimmed(texts)
        errors = None
        if pc.any(pc.starts_with(texts, "#")).as_py() or pc.any(pc.starts_with(texts, "Err:")).as_py():
            is_error = cell.flags(pc.match_substring_regex(texts, ERROR_PATTERN))
            cls(column, rows, codes, texts, problems).refuse(is_error, _spreadsheet_error)
            errors = is_error[codes]
            texts = pc.if_else(is_error, "", texts)
        if column.kind != Kind.TEXT or column.choices:
            is_absent = cell.blank(texts)
            if column.choices:
                # "none" is a value where it is one of the choices.
                choices = pa.array([str(choice).lower() for choice in column.choices], pa.string())
                is_absent = is_absent & ~cell.flags(pc.is_in(pc.ascii_lower(texts), choices))
            if is_absent.any():
                texts = pc.if_else(is_absent, "", texts)
        if column.missing:
            texts = pc.if_else(pc.is_in(cell.as_text(texts), pa.array(column.missing)), "", texts)
        return cls(column, rows, codes, texts, problems, errors)

    def without_unit(self, units: Collection[str]) -> "Cells":
        """The cells with 3100 for "3100 kWh". With another unit than these, a cell stays and is refused."""
        if not units:
            return self
        pattern = rf"(?i)^(.*\d)[ \xa0\x{{202f}}]*({'|'.join(units)})$"
        if not pc.any(pc.match_substring_regex(self.texts, "[hHwW]$")).as_py():
            return self
        return replace(self, texts=pc.replace_substring_regex(self.texts, pattern, r"\1"))

    @property
    def filled(self) -> NDArray[np.bool_]:
        return cell.flags(pc.not_equal(self.texts, ""))

    def refuse_rows(self, where: NDArray[np.bool_], cause: Callable[[str], Text]) -> None:
        """Note a problem in the rows for which `where` holds. `cause` words it from the cell's text."""

        def worded(position: int) -> Text:
            text = self.texts[int(self.codes[position])].as_py()
            return msg("%(column)s: %(cause)s", column=self.column.name, cause=cause(text))

        self.problems.add(self.rows, where, worded)

    def refuse(self, where: NDArray[np.bool_], cause: Callable[[str], Text]) -> None:
        """Like `refuse_rows`, but `where` runs over `texts`, and counts for the filled ones only."""
        if where.any():
            self.refuse_rows((where & self.filled)[self.codes], cause)


def _chosen(cells: Cells, texts: pa.Array) -> list[Any]:
    """The choice that each text spells. One that spells none is refused."""
    choices = cells.column.choices
    values = dict(choices) if isinstance(choices, Mapping) else {choice: choice for choice in choices}
    by_folded_spelling = {cell.fold(str(spelling)): value for spelling, value in values.items()}
    chosen = [values.get(text, by_folded_spelling.get(cell.fold(text))) for text in texts.to_pylist()]
    listed = ", ".join(list(dict.fromkeys(map(str, values.values())))[:40])

    def cause(text: str) -> Text:
        if looks_like_date(cell.plain(text)):
            return SPOILT
        return msg("“%(value)s” is not one of %(choices)s.", value=cell.shown(text), choices=listed)

    cells.refuse(np.array([value is None for value in chosen], bool), cause)
    return chosen


def _text(cells: Cells) -> Any:
    column = cells.column
    if column.kind == Kind.IDENTIFIER:
        texts = cell.as_identifiers(cells.texts)
        if not column.choices:
            cells.refuse(cell.spoilt_identifiers(cells.texts), lambda _: SPOILT)
    else:
        texts = cell.as_text(cells.texts)
    data = texts.buffers()[2]
    # As signed bytes, all beyond ASCII are negative. So this passes over plain text quickly.
    if data is not None and (np.frombuffer(data, np.int8) < ord(" ")).any():
        # A code with an unseen character would look like another, and match nothing.
        unseen = r"[\p{Cc}\p{Cf}]" if column.kind == Kind.IDENTIFIER else r"\x00"
        has_unseen = cell.flags(pc.match_substring_regex(texts, unseen))
        cells.refuse(has_unseen, lambda _: msg("It holds a character that is not text."))
    if column.max_length:
        too_long = cell.flags(pc.greater(pc.utf8_length(texts), column.max_length))
        cells.refuse(
            too_long, lambda _: msg("It is longer than %(limit)s characters.", limit=column.max_length)
        )
    if column.choices:
        texts = pa.array(
            [None if value is None else str(value) for value in _chosen(cells, texts)], pa.string()
        )
    return pd.array(pc.if_else(cells.filled, texts, None).take(cells.codes), dtype="str")


def _check_range(cells: Cells, values: NDArray[Any], convert: Callable[[Any], Any]) -> None:
    low = cells.column.min
    high = cells.column.max
    if low is not None:
        below = values < convert(low)
        cells.refuse(
            below, lambda text: msg("%(value)s is below %(limit)s.", value=cell.shown(text), limit=low)
        )
    if high is not None:
        above = values > convert(high)
        cells.refuse(
            above, lambda text: msg("%(value)s is above %(limit)s.", value=cell.shown(text), limit=high)
        )


def _number(cells: Cells, mark: str) -> Any:
    values = to_floats(cells.texts, mark)
    values[np.abs(values) >= 1e15] = np.nan
    cells.refuse(np.isnan(values), lambda text: not_a_number(text, mark))
    _check_range(cells, values, float)
    if cells.column.choices:
        _chosen(cells, pa.array([f"{value:.15g}" for value in values], pa.string()))
    if cells.column.kind == Kind.DECIMAL:
        texts = canonical(cells.texts, mark).to_pylist()
        return np.array([Decimal(text) if text else None for text in texts], object)[cells.codes]
    if cells.column.kind == Kind.INTEGER:
        cells.refuse(
            values % 1 > 0, lambda text: msg("“%(value)s” is not a whole number.", value=cell.shown(text))
        )
        values = values[cells.codes]
        return pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))
    return values[cells.codes]


def _yes_no(cells: Cells) -> Any:
    answers = [cell.words(text) for text in cells.texts.to_pylist()]
    yes = np.array([answer in YES for answer in answers], bool)
    no = np.array([answer in NO for answer in answers], bool)
    cells.refuse(~yes & ~no, lambda text: msg("“%(value)s” is neither yes nor no.", value=cell.shown(text)))
    return pd.arrays.BooleanArray(yes[cells.codes], ~(yes | no)[cells.codes])


def _second_time(
    clock_s: NDArray[np.int64], repeated: NDArray[np.bool_], groups: NDArray[Any]
) -> NDArray[Any]:
    """Which rows of the repeated hour are the later ones. A file may run newest first."""
    places = np.flatnonzero(repeated)
    steps = np.diff(clock_s[clock_s != NONE])
    is_newest_first = (steps < 0).sum() > 2 * (steps > 0).sum()
    if is_newest_first:
        places = places[::-1]
    later = np.zeros(len(clock_s), bool)
    later[places] = pd.DataFrame({"clock": clock_s[places], "group": groups[places]}).duplicated()
    return later


def _moment(cells: Cells, order: str, groups: NDArray[Any]) -> Any:
    column = cells.column
    stamps = read_stamps(cells.texts)
    clock_s = stamps.clock_s(order)
    is_known = clock_s != NONE
    if column.kind == Kind.INSTANT:
        is_known &= np.abs(clock_s) < 200 * 365 * DAY_S
    cells.refuse(~is_known, not_a_date)
    moments = np.where(is_known, clock_s, np.iinfo(np.int64).min).astype("datetime64[s]")
    _check_range(cells, moments.astype("datetime64[D]"), lambda day: np.datetime64(date.isoformat(day)))
    if column.keeps_time:
        return moments[cells.codes]
    if column.kind == Kind.DATE:
        return moments.astype("datetime64[D]").astype("datetime64[s]")[cells.codes]

    is_local = is_known & (stamps.offset_s == NONE)
    first_s = np.where(is_known & ~is_local, clock_s - stamps.offset_s, np.iinfo(np.int64).min)
    second_s = first_s.copy()
    exists = np.ones(len(clock_s), bool)
    first_s[is_local], second_s[is_local], exists[is_local] = to_utc(clock_s[is_local], column.zone)
    cells.refuse(
        ~exists,
        lambda text: msg(
            "%(value)s does not exist on this clock (%(zone)s). Is the file in another time zone?",
            value=cell.shown(text),
            zone=column.zone,
        ),
    )
    is_later = _second_time(clock_s[cells.codes], (first_s != second_s)[cells.codes], groups)
    utc_s = np.where(is_later, second_s[cells.codes], first_s[cells.codes])
    return pd.DatetimeIndex(utc_s.astype("datetime64[s]")).tz_localize("UTC").array


def convert(cells: Cells, mark: str, order: str, groups: NDArray[Any]) -> Any:
    """The column's values, row by row. What is wrong with them goes to `cells.problems`."""
    column = cells.column
    filled = cells.filled[cells.codes]
    if cells.errors is not None:
        filled = filled | cells.errors
    if column.required and not column.blank:
        cells.refuse_rows(~filled, lambda _: msg("A value is needed."))
    if column.kind in (Kind.TEXT, Kind.IDENTIFIER):
        values = _text(cells)
    elif column.kind == Kind.YES_NO:
        values = _yes_no(cells)
    elif column.kind in (Kind.DATE, Kind.INSTANT):
        values = _moment(cells, order, groups)
    else:
        values = _number(cells, mark)
    if column.unique:
        series = pd.Series(values)
        is_repeat = (series.duplicated() & series.notna()).to_numpy()
        cells.refuse_rows(
            is_repeat, lambda text: msg("“%(value)s” is in an earlier row too.", value=cell.shown(text))
        )
    return values
