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


def _time_roles(head: Head, column: int) -> list[str]:
    cells = [plain(cell) for cell in head.cells(column)]
    kind = head.kinds[column]
    if not cells:
        return []
    if kind in DATED + TIMED:
        return ["date" if kind in DATED else "time", "start", "end"]
    counts = [count_in(cell) for cell in cells]
    roles = []
    if None not in counts:
        highest = max(count or 0 for count in counts)
        roles += [role for role, most in _HIGHEST.items() if highest <= most]
        roles += ["year"] if all(re.fullmatch(r"(19|20)?\d\d", cell) for cell in cells) else []
    if all(is_coded_date(cell) or re.fullmatch(r"\d{6,14}|(\D*\d{1,4}){3,6}\D*", cell) for cell in cells):
        roles += ["date"] if min(map(len, cells)) >= 5 and not _has_decimals(cells) else []
    if all(re.fullmatch(r"\d{1,6}|\d\d?[^\d,]\d\d\D*", cell) for cell in cells) and max(map(len, cells)) > 2:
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


def ask_for_columns(
    head: Head, file: str, cause: Text, taken: Sequence[int] = (), of_values: bool = False
) -> NoReadings:
    """The refusal of a table, with the roles of time (or of values) that might still make it readable."""
    answers = []
    for column in range(len(head.headers)):
        if not head.role(column).kind and column not in taken:
            is_number = head.kinds[column] == "number"
            roles = ["import"] * is_number if of_values else _time_roles(head, column)
            answers.append([f"{subject_of(column, head.headers)}={role}" for role in roles])
    offered = [answer for own in [*filter(None, answers)][:COLUMNS_OFFERED] for answer in own]
    numbers = [c for c, kind in enumerate(head.kinds) if kind == "number" and not head.role(c).kind]
    if taken and len(numbers) >= LEAST_SLOTS:
        # They may be a day's values, under headers that we cannot place.
        counts = [count for count in range(len(numbers), LEAST_SLOTS - 1, -1) if count in (24, 48, 96)][:1]
        spans = [(numbers[0], numbers[-1])] + [
            span
            for count in counts
            for span in ((numbers[0], numbers[count - 1]), (numbers[-count], numbers[-1]))
        ]
        offered[:0] = dict.fromkeys(f"#{first + 1}-#{last + 1}=import" for first, last in spans)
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
