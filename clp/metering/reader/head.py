"""Splits a grid's first rows into titles, header and sample data."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from clp.metering.reader.labels import Label, label, label_of_role
from clp.metering.reader.mapping import TIME_ROLES, VALUE_ROLES, Role, roles_of
from clp.metering.reader.options import SAME_HEADER
from portal.tables.cells import BLANKS, DATE_MARK, plain, words
from portal.tables.dates import read_date, read_serial, read_time
from portal.tables.grid import Grid
from portal.tables.stamps import DATE_THEN_TIME

TIME_TAGS = ("time", "start", "end", "hour", "period", "year")
TIME_RANGE = r"^(?P<start>\d\d?[:.]\d\d(?::\d\d)?) ?(?:-|–|to) ?(?P<end>\d\d?[:.]\d\d(?::\d\d)?)$"
_OFFSET = r"(?:Z|\+\d\d:\d\d)?"
STAMP_RANGE = (
    rf"^(?P<start>.{{6,}}?\d:\d\d(?::\d\d)?{_OFFSET}) ?(?:-|–|/|to|bis|do|deri) ?"
    rf"(?P<end>(?:.{{6,}}[ T])?\d\d?:\d\d(?::\d\d)?{_OFFSET})(?: \(.*\))?$"
)
TIME_COLUMNS_WITHIN = 320
HARD_SPACES = "[\xa0\u202f\u2009]"
DATED = ("date", "stamp", "stamps")
TIMED = ("time", "times")
NO_HEADER = -1


def time_of_day(cell: str) -> tuple[int, int | None] | None:
    """As `read_time`, but also for Excel's way of writing 24:00, and with a mark on the repeated hour."""
    if cell.startswith((DATE_MARK + "1899-", DATE_MARK + "1900-")):
        # Excel keeps a time of day as a moment of its day zero, and 24:00 as the day after.
        midnight = "24:00" if cell[1:] == "1900-01-01" else "00:00"
        cell = cell[12:] or midnight
    return read_time(cell) or read_time(re.sub(r"(?i)(?<=\d) ?[ab*](?=:|$)", "", cell))


def _is_range_of_stamps(text: str) -> bool:
    match = re.match(STAMP_RANGE, text)
    if not match or kind_of(match["start"]) != "stamp":
        return False
    end = read_time(match["end"])
    if not end:
        # The end has a date of its own.
        return True
    start_parts = re.match(DATE_THEN_TIME, match["start"])
    start = read_time(start_parts["time"]) if start_parts else None
    if not start:
        return False
    # Unless it is within an hour of the start, what follows the dash is an offset from UTC.
    return 0 < (end[0] - start[0]) % 86_400 <= 3600


@lru_cache(maxsize=20_000)
def kind_of(cell: str) -> str:
    """What a cell looks like: "", number, date, stamp, time or text; or times or stamps, for a range."""
    text = plain(cell)[:100]
    if text.lower() in BLANKS:
        return ""
    if re.fullmatch(r"[+\-−]?(?=.?\d)\d*([.,'’ \xa0\u202f]\d{3})*([.,]\d*)?([eE][+-]?\d+)?", text):
        return "number"
    text = re.sub(HARD_SPACES, " ", text)
    if re.match(TIME_RANGE, text):
        return "times"
    if time_of_day(cell.strip()):
        return "time"
    if read_date(text) != (None, None):
        return "date"
    if _is_range_of_stamps(text):
        return "stamps"
    parts = re.match(DATE_THEN_TIME, text)
    if parts and read_date(parts["date"]) != (None, None) and read_time(parts["time"]):
        return "stamp"
    if "T" in text and read_serial(text):
        return "stamp"
    return "text"


def count_in(cell: str) -> int | None:
    """The number of an hour or period: 3, H03, 3B, or 02-03 for the third hour."""
    match = re.fullmatch(r"[HhQ]?(\d{1,4})(?:\.0| ?[abhAB*]|( ?- ?\d\d?))?", plain(cell), re.ASCII)
    if not match:
        return None
    number, range_end = match.groups()
    return int(number) + bool(range_end)


def is_coded_date(cell: str) -> bool:
    """Whether a number can be a date, should its header say that it is one."""
    return read_serial(cell) is not None or read_date(cell) != (None, None)


@dataclass
class Head:
    """A table's first rows: `titles`, then the header, then sample `rows` of data after the first `skip`.

    `headers` join the header's rows for each column, and are empty where the file has none.

    `roles` were given by hand, or shown by the numbers. They change what `labels` and `kinds` say.
    """

    skip: int
    headers: list[str]
    titles: list[list[str]]
    rows: list[list[str]]
    header_row: list[str]
    roles: dict[int, Role] = field(default_factory=dict)

    def with_roles(self, columns: Sequence[int], kind: str) -> "Head":
        """With this role for those of the columns that have none."""
        new = {
            column: replace(self.role(column), kind=kind) for column in columns if not self.role(column).kind
        }
        return replace(self, roles=self.roles | new) if new else self

    def role(self, column: int) -> Role:
        return self.roles.get(column, Role())

    def having(self, *kinds: str) -> list[int]:
        """The columns with one of these roles."""
        return sorted(column for column, role in self.roles.items() if role.kind in kinds)

    @property
    def key(self) -> str:
        """What stands in `Options.per_file` for every table with this header."""
        text = "\n".join(map(words, self.headers))
        return SAME_HEADER + hashlib.sha256(text.encode()).hexdigest()[:16]

    def cells(self, column: int) -> list[str]:
        """The column's filled sample cells."""
        if self.role(column).kind == "ignore":
            return []
        return [row[column] for row in self.rows if kind_of(row[column])]

    @cached_property
    def kinds(self) -> list[str]:
        """The usual `kind_of` each column's cells."""

        def usual(column: int) -> str:
            counts = Counter(map(kind_of, self.cells(column)))
            # Among stamps or times, a bare date is a midnight.
            for wider, narrower in (("stamp", "date"), ("stamp", "stamps"), ("time", "date")):
                if counts[wider] and (narrower != "stamps" or counts[wider] > counts[narrower]):
                    counts[wider] += counts.pop(narrower, 0)
            kind = max(counts, key=lambda kind: (counts[kind], kind != "text"), default="")
            role = self.role(column).kind
            if role in VALUE_ROLES:
                return "number"
            if kind in DATED + TIMED and role and role not in TIME_ROLES:
                return "text"
            return kind

        return [usual(column) for column in range(len(self.headers))]

    @cached_property
    def labels(self) -> list[Label]:
        """What each column's header says, or its role if it has one."""
        labels = [label(header) for header in self.headers]
        for column, role in self.roles.items():
            if 0 <= column < len(labels):
                labels[column] = label_of_role(role, labels[column])
        return labels

    def name(self, column: int) -> str:
        return self.headers[column] or f"#{column + 1}"


class _HeaderGuess(NamedTuple):
    row: int  # from 0, or NO_HEADER
    time_columns: list[int]


def _filled(row: list[str]) -> int:
    return sum(bool(plain(cell)) for cell in row)


def _time_headings(row: list[str]) -> list[int]:
    """The columns with a word for time, if the row can be a header: all words, or one word and dates."""
    kinds = [kind_of(cell) for cell in row[:TIME_COLUMNS_WITHIN]]
    filled_count = len(kinds) - kinds.count("")
    date_count = sum(kind in DATED for kind in kinds)
    if filled_count < 2 or date_count not in (0, filled_count - 1):
        return []
    texts = [column for column, kind in enumerate(kinds) if kind == "text"]
    return [column for column in texts if label(row[column]).has(*TIME_TAGS)]


def _by_words(rows: list[list[str]]) -> _HeaderGuess | None:
    """The row with a word for time that has most dates and times under it."""
    guesses = [
        _HeaderGuess(index, columns) for index, row in enumerate(rows) if (columns := _time_headings(row))
    ]

    def times_under(guess: _HeaderGuess) -> int:
        header = rows[guess.row]
        later = (other.row for other in guesses if other.row > guess.row)
        other_headers = (
            row for row in later if rows[row] != header and not _timed(rows[row], guess.time_columns)
        )
        body = rows[guess.row + 1 : next(other_headers, None)]
        has_column_per_day = any(kind_of(cell) in DATED for cell in header)
        if has_column_per_day:
            return sum(kind_of(row[guess.time_columns[0]]) in TIMED for row in body)
        return sum(_timed(row, guess.time_columns) for row in body)

    scores = [times_under(guess) for guess in guesses]
    if not any(scores):
        return None
    best = [guess for guess, score in zip(guesses, scores, strict=True) if score == max(scores)]
    # A header may be repeated on every page, and the table starts at the first.
    return next(guess for guess in guesses if rows[guess.row] == rows[best[-1].row])


def _timed(row: list[str], columns: list[int]) -> bool:
    return any(
        kind_of(row[column]) in DATED + TIMED
        or is_coded_date(row[column])
        or re.fullmatch(r"20\d\d", plain(row[column]))
        for column in columns
    )


def _by_cells(rows: list[list[str]]) -> _HeaderGuess | None:
    """For unknown words or no header: the row above those that have their dates in the same columns."""

    def time_columns_of(row: list[str]) -> tuple[int, ...]:
        kinds = map(kind_of, row[:TIME_COLUMNS_WITHIN])
        return tuple(column for column, kind in enumerate(kinds) if kind in DATED + TIMED)

    shapes = [time_columns_of(row) for row in rows]
    # From the bottom up, so that in a tie the data win over the titles.
    counts = Counter(
        shape
        for shape, row in zip(shapes[::-1], rows[::-1], strict=True)
        if shape and any(kind_of(cell) == "number" for cell in row)
    )
    if not counts:
        return None
    [(shape, _count)] = counts.most_common(1)
    first_data_row = shapes.index(shape)
    least_filled = max(max(map(_filled, rows[first_data_row:])) - 1, 1)
    above = [index for index in range(first_data_row) if _filled(rows[index]) >= least_filled][-4:]
    above = [index for index in above if not re.search(r"\d", rows[index][shape[0]])]

    def wordiness(index: int) -> tuple[int, int]:
        bare_units = sum(bool(label(cell).unit and not label(cell).rest) for cell in rows[index])
        return _filled(rows[index]) - bare_units, index

    return _HeaderGuess(max(above, key=wordiness, default=NO_HEADER), list(shape))


def _has_figure(cell: str) -> bool:
    return bool(re.match(r"[-+]?\d", plain(cell)))


def _by_figures(rows: list[list[str]]) -> _HeaderGuess | None:
    """Where no cell is known as a date: the row above those with figures in the same columns."""
    numeric = [row for row in rows if sum(map(_has_figure, row[:TIME_COLUMNS_WITHIN])) >= 2]
    if not numeric:
        return None
    # The later half is surely data.
    numeric = numeric[len(numeric) // 2 :]
    figure_columns = [
        column
        for column in range(min(len(rows[0]), TIME_COLUMNS_WITHIN))
        if sum(_has_figure(row[column]) for row in numeric) >= 0.9 * len(numeric)
    ]
    is_data = [all(_has_figure(row[column]) for column in figure_columns) for row in rows]
    if not figure_columns or not any(is_data):
        return None
    first_data_row = is_data.index(True)
    above = [index for index in range(first_data_row) if _filled(rows[index])]
    least_filled = max(len(figure_columns), _filled(rows[first_data_row]) - 1)
    if above and _filled(rows[above[-1]]) >= least_filled:
        return _HeaderGuess(above[-1], figure_columns[:1])
    return _HeaderGuess(NO_HEADER, figure_columns[:1])


def spread(row: list[str]) -> list[str]:
    """The row with each text repeated over the empty cells after it, as a merged cell is meant."""
    cells = []
    last = ""
    for cell in row:
        last = plain(cell) or last
        cells.append(last)
    return cells


def _with_upper_rows(headers: list[str], titles: list[list[str]], time_columns: list[int]) -> list[str]:
    """Rows above the header join it as long as they tell columns of one name apart."""

    def alike() -> list[int]:
        counts = Counter(headers)
        return [
            column
            for column, text in enumerate(headers)
            if text and counts[text] > 1 and column not in time_columns and not label(text).has("status")
        ]

    nearest = titles[:-9:-1]
    for row in sorted(nearest, key=lambda row: not label(row[0]).has("point", "meter")):
        upper = spread(["" if column <= max(time_columns) else cell for column, cell in enumerate(row)])
        names_now = {headers[column] for column in alike()}
        names_with_row = {(upper[column], headers[column]) for column in alike()}
        if len(names_with_row) > len(names_now):
            headers = [
                f"{up} {text}".strip() if text else "" for up, text in zip(upper, headers, strict=True)
            ]
    return headers


def _continues(row: list[str], headers: list[str], time_columns: list[int]) -> bool:
    """Whether the row is more of the header: units, or the meters that tell alike columns apart."""
    if any(re.search(r"\d:\d|\d\d", row[column]) for column in time_columns):
        return False
    numbers = [column for column, cell in enumerate(row) if kind_of(cell) == "number"]
    are_names = all(plain(row[column]).isdigit() for column in numbers) and not any(
        plain(row[column]) for column in time_columns
    )
    counts = Counter(spread(headers))
    return not numbers or (are_names and all(counts[headers[column]] != 1 for column in numbers))


def _sampled(grid: Grid) -> list[list[str]]:
    width = max(map(len, grid.head), default=0)
    # Wide tables are sampled less deeply.
    return [row + [""] * (width - len(row)) for row in grid.head[: max(30, 30_000 // max(width, 1))]]


def _with_lower_row(headers: list[str], row: list[str]) -> list[str]:
    # A line of dashes under the header says nothing.
    lower = [plain(cell).strip("-=") and plain(cell) for cell in row]
    has_merged_cells = any(low and not up for up, low in zip(headers, lower, strict=True))
    if has_merged_cells:
        headers = [wide if low else up for up, wide, low in zip(headers, spread(headers), lower, strict=True)]
    return [f"{up} {low}".strip() for up, low in zip(headers, lower, strict=True)]


def _head_at(grid: Grid, rows: list[list[str]], guess: _HeaderGuess, dated: bool) -> Head | None:
    """The head that a guess gives, if any data follow. Rows of data are `dated`, or just have a figure."""
    time_columns = guess.time_columns

    def is_data(row: list[str]) -> bool:
        return _timed(row, time_columns) if dated else _has_figure(row[time_columns[0]])

    width = len(rows[0])
    if guess.row == NO_HEADER:
        skip = next(index for index, row in enumerate(rows) if is_data(row) and _filled(row) > 1)
        header_row = []
        headers = [""] * width
        titles = rows[:skip]
        [(width, _count)] = Counter(map(len, grid.head[skip:])).most_common(1)
    else:
        skip = guess.row + 1
        header_row = rows[guess.row]
        headers = [plain(cell) for cell in header_row]
        titles = rows[: guess.row]
        while skip < len(rows) and _continues(rows[skip], headers, time_columns):
            headers = _with_lower_row(headers, rows[skip])
            skip += 1
        headers = _with_upper_rows(headers, titles, time_columns)
        if grid.delimiter:
            width = max(len(row) for row in grid.head[guess.row : skip])
    data = [row for row in rows[skip:] if is_data(row)]
    if not data or not width:
        return None
    return Head(skip, headers[:width], titles, data, header_row)


def read_head(grid: Grid) -> Head | None:
    """A grid's titles, header and first data. None if no rows with dates are in sight."""
    rows = _sampled(grid)
    guess = _by_words(rows) or _by_cells(rows)
    return _head_at(grid, rows, guess, dated=True) if guess else None


def mapped_head(grid: Grid, entries: Sequence[str] = ()) -> Head | None:
    """The head with the roles that were given by hand. A table of figures has one even without dates."""
    head = read_head(grid)
    # Two dates among the titles are not the table, if one with many more rows stands under them.
    if head is None or len(head.rows) <= 2:
        rows = _sampled(grid)
        guess = _by_figures(rows)
        undated = _head_at(grid, rows, guess, dated=False) if guess else None
        if undated and (head is None or (entries and len(undated.rows) > 2 * len(head.rows))):
            head = undated
    if head is None or not entries:
        return head
    head = replace(head, roles=roles_of(entries, head.headers))
    # Once the date or the time of day is named, other columns of that kind have no part.
    side_kinds = {head.kinds[column] for column in head.having("start", "end")}
    settled: set[str] = set()
    if head.having("date", "year") or side_kinds.intersection(DATED):
        settled.update(DATED)
    if head.having("time", "hour", "period") or side_kinds.intersection(TIMED):
        settled.update(TIMED)
    return head.with_roles([column for column, kind in enumerate(head.kinds) if kind in settled], "ignore")
