"""Questions about one column, with every role that its cells allow as an answer."""

import re
from collections.abc import Iterable, Sequence

from clp.metering.reader.head import DATED, TIMED, Head, count_in, is_coded_date
from clp.metering.reader.mapping import LEAST_SLOTS, VALUE_ROLES, subject_of
from clp.metering.reader.options import Answer, NoReadings, Question, Unmapped, in_file
from portal.tables.cells import plain, shown
from portal.text import Text, msg

# The highest number that each part of a time can have.
_HIGHEST = {"month": 12, "day": 31, "hour": 25, "minute": 60, "period": 100}
COLUMNS_OFFERED = 12
# One long number, or three to six short ones with anything between them.
_LOOSE_DATE = re.compile(r"\d{6,14}|(\D*\d{1,4}){3,6}\D*")
# Such as 1315 or 13u15.
_LOOSE_TIME = re.compile(r"\d{1,6}|\d\d?[^\d,]\d\d\D*")


def _time_roles(head: Head, column: int) -> list[str]:
    """The parts of a time that a column's cells could be."""
    cells = [plain(cell) for cell in head.cells(column)]
    kind = head.kinds[column]
    if not cells:
        return []
    if kind in DATED:
        return ["date", "start", "end"]
    if kind in TIMED:
        return ["time", "start", "end"]
    counts = [count_in(cell) for cell in cells]
    roles = []
    if None not in counts:
        highest = max(count or 0 for count in counts)
        roles += [role for role, most in _HIGHEST.items() if highest <= most]
        if all(re.fullmatch(r"(19|20)?\d\d", cell) for cell in cells):
            roles.append("year")
    lengths = [len(cell) for cell in cells]
    could_be_dates = all(is_coded_date(cell) or _LOOSE_DATE.fullmatch(cell) for cell in cells)
    if could_be_dates and min(lengths) >= 5 and not _has_decimals(cells):
        roles.append("date")
    if all(map(_LOOSE_TIME.fullmatch, cells)) and max(lengths) > 2:
        roles.append("time")
    return roles


def _has_decimals(cells: list[str]) -> bool:
    return any(re.fullmatch(r"-?\d{1,4}[.,]\d+", cell) for cell in cells)


def role_answers(head: Head, column: int) -> list[str]:
    """Entries for `map`, one for each role that the column could have."""
    cells = [plain(cell) for cell in head.cells(column)]
    roles = list(VALUE_ROLES) if head.kinds[column] in ("number", "") else []
    if not _has_decimals(cells):
        roles += ["status", "channel", "meter", *_time_roles(head, column)]
    others = [role for role in (*roles, "ignore") if role != head.role(column).kind]
    return [f"{subject_of(column, head.headers)}={role}" for role in others]


def ask_role(head: Head, column: int, file: str, also: Iterable[Answer] = ()) -> Question:
    question = msg(
        "The column “%(name)s” is not understood. Say what it holds.", name=shown(head.name(column))
    )
    return Question(file, question, "map", role_answers(head, column), also)


def _answers_for_a_day(numbers: Sequence[int]) -> list[str]:
    """Entries for `map` that take columns of numbers for a day's values: all, the first or the last."""
    spans = [(numbers[0], numbers[-1])]
    count = next((count for count in (96, 48, 24) if count <= len(numbers)), None)
    if count:
        spans += [(numbers[0], numbers[count - 1]), (numbers[-count], numbers[-1])]
    return list(dict.fromkeys(f"#{first + 1}-#{last + 1}=import" for first, last in spans))


def ask_for_columns(
    head: Head, file: str, cause: Text, taken: Sequence[int] = (), of_values: bool = False
) -> NoReadings:
    """The refusal of a table, with the roles of time (or of values) that might still make it readable."""
    without_role = [column for column in range(len(head.headers)) if not head.role(column).kind]
    numbers = [column for column in without_role if head.kinds[column] == "number"]
    free = [column for column in without_role if column not in taken]
    if of_values:
        roles_by_column = {column: ["import"] for column in free if column in numbers}
    else:
        roles_by_column = {column: roles for column in free if (roles := _time_roles(head, column))}

    offered = []
    if taken and len(numbers) >= LEAST_SLOTS:
        # They may be a day's values, under headers that we cannot place.
        offered += _answers_for_a_day(numbers)
    for column in list(roles_by_column)[:COLUMNS_OFFERED]:
        offered += [f"{subject_of(column, head.headers)}={role}" for role in roles_by_column[column]]
    if not offered:
        return NoReadings(in_file(file, cause))
    return Unmapped(
        file, msg("%(cause)s If it holds readings, give its columns roles.", cause=cause), "map", offered
    )


def ask_about_sheet(file: str, sheet: str, meanings: Iterable[str]) -> Question:
    question = msg("The sheet “%(name)s” has the times of another. Say what it holds.", name=shown(sheet))
    return Question(file, question, "code", [f"{sheet.strip()}={meaning}" for meaning in meanings])


def ask_about_rows(file: str, kind: str, meanings: Iterable[str]) -> Question:
    question = msg("The rows of “%(name)s” are not understood. Say what they hold.", name=shown(kind))
    return Question(file, question, "code", [f"{kind}={meaning}" for meaning in meanings])
