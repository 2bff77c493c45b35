"""Splits a grid's first rows into titles, header and sample data."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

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


def time_of_day(cell: str) -> tuple[int, int | None] | None:
    """Also Excel's way of writing 24:00, and a mark on the repeated hour, which its order makes needless."""
    if cell.startswith((DATE_MARK + "1899-", DATE_MARK + "1900-")):
        cell = cell[12:] or ("24:00" if cell[1:] == "1900-01-01" else "00:00")
    return read_time(cell) or read_time(re.sub(r"(?i)(?<=\d) ?[ab*](?=:|$)", "", cell))


@lru_cache(maxsize=20_000)
def kind_of(cell: str) -> str:
    """One of "", number, date, stamp, time, text; or times and stamps, for a range in one cell."""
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
    if (found := re.match(STAMP_RANGE, text)) and kind_of(found["start"]) == "stamp":
        start = re.match(DATE_THEN_TIME, found["start"])
        end = read_time(found["end"])
        begins = read_time(start["time"]) if start else None
        # Otherwise what follows the dash is an offset from UTC.
        if not end or (begins and 0 < (end[0] - begins[0]) % 86_400 <= 3600):
            return "stamps"
    found = re.match(DATE_THEN_TIME, text)
    if found and read_date(found["date"]) != (None, None) and read_time(found["time"]):
        return "stamp"
    return "stamp" if "T" in text and read_serial(text) else "text"


def count_in(cell: str) -> int | None:
    """The number of an hour or period: 3, H03, 3B, or 02-03 for the third hour."""
    found = re.fullmatch(r"[HhQ]?(\d{1,4})(?:\.0| ?[abhAB*]|( ?- ?\d\d?))?", plain(cell), re.ASCII)
    return int(found[1]) + bool(found[2]) if found else None


def is_coded_date(cell: str) -> bool:
    """A number that can be a date, where its header says that it is one."""
    return read_serial(cell) is not None or read_date(cell) != (None, None)


@dataclass
class Head:
    """`headers` join the header's rows for each column, and are empty where the file has none.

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
        new = {c: replace(self.role(c), kind=kind) for c in columns if not self.role(c).kind}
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
        def usual(column: int) -> str:
            counts = Counter(map(kind_of, self.cells(column)))
            for wider, narrower in (("stamp", "date"), ("stamp", "stamps"), ("time", "date")):
                if counts[wider] and (narrower != "stamps" or counts[wider] > counts[narrower]):
                    counts[wider] += counts.pop(narrower, 0)
            kind = max(counts, key=lambda kind: (counts[kind], kind != "text"), default="")
            role = self.role(column).kind
            if role in VALUE_ROLES:
                return "number"
            return "text" if kind in DATED + TIMED and role and role not in TIME_ROLES else kind

        return [usual(column) for column in range(len(self.headers))]

    @cached_property
    def labels(self) -> list[Label]:
        return [
            label_of_role(self.roles[c], label(header)) if c in self.roles else label(header)
            for c, header in enumerate(self.headers)
        ]

    def name(self, column: int) -> str:
        return self.headers[column] or f"#{column + 1}"


def _filled(row: list[str]) -> int:
    return sum(bool(plain(cell)) for cell in row)


def _by_words(rows: list[list[str]]) -> tuple[int, list[int]] | None:
    """The row with a word for time that has most dates and times under it, and their columns."""
    found: list[tuple[int, list[int]]] = []
    for i, row in enumerate(rows):
        kinds = [kind_of(cell) for cell in row[:TIME_COLUMNS_WITHIN]]
        dates = sum(kind in DATED for kind in kinds)
        if (
            "text" in kinds
            and len(kinds) - kinds.count("") >= 2
            and dates in (0, len(kinds) - kinds.count("") - 1)
        ):
            columns = [c for c, kind in enumerate(kinds) if kind == "text" and label(row[c]).has(*TIME_TAGS)]
            found += [(i, columns)] if columns else []

    def score(n: int) -> int:
        i, columns = found[n]
        end = next(
            (j for j, _ in found[n + 1 :] if rows[j] != rows[i] and not _timed(rows[j], columns)), None
        )
        if any(kind_of(cell) in DATED for cell in rows[i]):
            return sum(kind_of(row[columns[0]]) in TIMED for row in rows[i + 1 : end])
        return sum(_timed(row, columns) for row in rows[i + 1 : end])

    scores = [score(n) for n in range(len(found))]
    if not any(scores):
        return None
    best = [entry for entry, points in zip(found, scores, strict=True) if points == max(scores)]
    return next(entry for entry in found if rows[entry[0]] == rows[best[-1][0]])


def _timed(row: list[str], columns: list[int]) -> bool:
    return any(
        kind_of(row[c]) in DATED + TIMED or is_coded_date(row[c]) or re.fullmatch(r"20\d\d", plain(row[c]))
        for c in columns
    )


def _by_cells(rows: list[list[str]]) -> tuple[int, list[int]] | None:
    """For unknown words or no header: the row above those that have their dates in the same columns."""
    shapes = [
        tuple(c for c, cell in enumerate(row[:TIME_COLUMNS_WITHIN]) if kind_of(cell) in DATED + TIMED)
        for row in rows
    ]
    counts = Counter(
        shape
        for shape, row in zip(shapes[::-1], rows[::-1], strict=True)
        if shape and any(kind_of(cell) == "number" for cell in row)
    )
    if not counts:
        return None
    shape = counts.most_common(1)[0][0]
    first = shapes.index(shape)
    widest = max(map(_filled, rows[first:]))
    above = [i for i in range(first) if _filled(rows[i]) >= widest - 1 and _filled(rows[i])][-4:]
    above = [i for i in above if not re.search(r"\d", rows[i][shape[0]])]

    def wordiness(i: int) -> tuple[int, int]:
        return _filled(rows[i]) - sum(bool(label(cell).unit and not label(cell).rest) for cell in rows[i]), i

    return (max(above, key=wordiness), list(shape)) if above else (-1, list(shape))


def _has_figure(cell: str) -> bool:
    return bool(re.match(r"[-+]?\d", plain(cell)))


def _by_figures(rows: list[list[str]]) -> tuple[int, list[int]] | None:
    """Where no cell is known as a date: the row above those with figures in the same columns, and these."""
    numeric = [row for row in rows if sum(map(_has_figure, row[:TIME_COLUMNS_WITHIN])) >= 2]
    numeric = numeric[len(numeric) // 2 :]
    columns = range(min(len(rows[0]), TIME_COLUMNS_WITHIN)) if numeric else ()
    steady = [c for c in columns if sum(_has_figure(row[c]) for row in numeric) >= 0.9 * len(numeric)]
    first = next((i for i, row in enumerate(rows) if all(_has_figure(row[c]) for c in steady)), None)
    if not steady or first is None:
        return None
    above = [i for i in range(first) if _filled(rows[i])][-1:]
    is_header = bool(above) and _filled(rows[above[0]]) >= max(len(steady), _filled(rows[first]) - 1)
    return (above[0] if is_header else -1), steady[:1]


def spread(row: list[str]) -> list[str]:
    """A merged cell is filled in its first column only."""
    cells = []
    last = ""
    for cell in row:
        cells.append(last := plain(cell) or last)
    return cells


def _with_upper_rows(headers: list[str], titles: list[list[str]], time_columns: list[int]) -> list[str]:
    """Rows above the header join it as long as they tell columns of one name apart."""

    def alike() -> list[int]:
        counts = Counter(headers)
        return [
            c
            for c, text in enumerate(headers)
            if text and counts[text] > 1 and c not in time_columns and not label(text).has("status")
        ]

    nearest = titles[:-9:-1]
    for row in sorted(nearest, key=lambda row: not label(row[0]).has("point", "meter")):
        upper = spread(["" if c <= max(time_columns) else cell for c, cell in enumerate(row)])
        if len({(upper[c], headers[c]) for c in alike()}) > len({headers[c] for c in alike()}):
            headers = [
                f"{up} {text}".strip() if text else "" for up, text in zip(upper, headers, strict=True)
            ]
    return headers


def _continues(row: list[str], headers: list[str], time_columns: list[int]) -> bool:
    """Whether the row is more of the header: units, or the meters that tell alike columns apart."""
    if any(re.search(r"\d:\d|\d\d", row[c]) for c in time_columns):
        return False
    numbers = [c for c, cell in enumerate(row) if kind_of(cell) == "number"]
    are_names = all(plain(row[c]).isdigit() for c in numbers) and not any(plain(row[c]) for c in time_columns)
    counts = Counter(spread(headers))
    return not numbers or (are_names and all(counts[headers[c]] != 1 for c in numbers))


def _sampled(grid: Grid) -> list[list[str]]:
    width = max(map(len, grid.head), default=0)
    # Wide tables are sampled less deeply.
    return [row + [""] * (width - len(row)) for row in grid.head[: max(30, 30_000 // max(width, 1))]]


def _head_at(grid: Grid, rows: list[list[str]], at: int, time_columns: list[int], dated: bool) -> Head | None:
    """The header is the row `at`, or -1 for none. Rows of data are `dated`, or else just have a figure."""

    def is_data(row: list[str]) -> bool:
        return _timed(row, time_columns) if dated else _has_figure(row[time_columns[0]])

    width = len(rows[0])
    if at < 0:
        skip = next(i for i, row in enumerate(rows) if is_data(row) and _filled(row) > 1)
        headers = [""] * width
        titles = rows[:skip]
        width = Counter(map(len, grid.head[skip:])).most_common(1)[0][0]
    else:
        skip = at + 1
        titles = rows[:at]
        headers = [plain(cell) for cell in rows[at]]
        while skip < len(rows) and _continues(rows[skip], headers, time_columns):
            under = [plain(cell).strip("-=") and plain(cell) for cell in rows[skip]]
            if any(low and not up for up, low in zip(headers, under, strict=True)):
                headers = [
                    wide if low else up for up, wide, low in zip(headers, spread(headers), under, strict=True)
                ]
            headers = [f"{up} {low}".strip() for up, low in zip(headers, under, strict=True)]
            skip += 1
        headers = _with_upper_rows(headers, titles, time_columns)
        width = max(len(row) for row in grid.head[at:skip]) if grid.delimiter else width
    data = [row for row in rows[skip:] if is_data(row)]
    return Head(skip, headers[:width], titles, data, rows[at] if at >= 0 else []) if data and width else None


def read_head(grid: Grid) -> Head | None:
    """None if no rows with dates are in sight."""
    rows = _sampled(grid)
    found = _by_words(rows) or _by_cells(rows)
    return _head_at(grid, rows, *found, dated=True) if found else None


def mapped_head(grid: Grid, entries: Sequence[str] = ()) -> Head | None:
    """The head with the roles that were given by hand. A table of figures has one even without dates."""
    head = read_head(grid)
    # Two dates among the titles are not the table, if one with many more rows stands under them.
    if head is None or len(head.rows) <= 2:
        rows = _sampled(grid)
        found = _by_figures(rows)
        undated = _head_at(grid, rows, *found, dated=False) if found else None
        if undated and (head is None or (entries and len(undated.rows) > 2 * len(head.rows))):
            head = undated
    if head is None or not entries:
        return head
    head = replace(head, roles=roles_of(entries, head.headers))
    # Once the date or the time of day is named, other columns of that kind have no part.
    dates = head.having("date", "year") or [c for c in head.having("start", "end") if head.kinds[c] in DATED]
    times = head.having("time", "hour", "period") or [
        c for c in head.having("start", "end") if head.kinds[c] in TIMED
    ]
    settled = (DATED if dates else ()) + (TIMED if times else ())
    return head.with_roles([c for c, kind in enumerate(head.kinds) if kind in settled], "ignore")
