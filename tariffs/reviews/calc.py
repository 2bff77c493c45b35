"""The automatic review of an application."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal

from portal.calculations.calc import Finding
from portal.numbers import number_text
from portal.text import msg
from tariffs.revenue.calc.analysis import CHARGES, RECOVERED
from tariffs.revenue.calc.book import NOISE, Book, euros
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.sector import calculate

DIFFERS = "figure-differs"
MOST_PROBLEMS = 10
# Approved figures are published to four decimals.
SMALLEST_SHOWN = 0.00005


def proposed_keys(parts: Sequence[str], year: int) -> list[Key]:
    """What an applicant asks for: each activity's revenue and charges."""
    return [Key(part, name, year) for part in parts for name in ["mar_keur", *CHARGES.get(part, [])]]


def rounding(key: Key) -> float:
    """Revenues may be rounded to €1,000 and charges to three decimals."""
    return (0.5 if key.name == "mar_keur" else 0.0005) + 1e-9


def any_differs(keys: Sequence[Key], before: Book, after: Book) -> bool:
    """Whether a figure differs between two books by enough to show in a decision."""
    for key in keys:
        old = before.value(*key)
        new = after.value(*key)
        if old != new and (old is None or new is None or abs(new - old) >= SMALLEST_SHOWN):
            return True
    return False


def blockers(book: Book, parts: Collection[str]) -> list[Finding]:
    """Another licensee's inputs are not named."""
    problems = book.problems(parts)
    own = [(key, problem) for key, problem in problems.items() if key.part in parts]
    messages = [
        msg("%(term)s: %(qualifier)s", term=f"{key.year}", qualifier=problem) if key.year else problem
        for key, problem in own[:MOST_PROBLEMS]
    ]
    if len(own) > MOST_PROBLEMS:
        messages.append(
            msg("Further inputs that are missing or impossible: %(count)s", count=len(own) - MOST_PROBLEMS)
        )
    for part in dict.fromkeys(key.part for key in problems if key.part not in parts):
        messages.append(msg("ERO's reference scenario is incomplete for: %(part)s", part=PARTS[part]))
    return [Finding("input-missing", "error", message) for message in messages]


def review(
    sector: Sector,
    parts: Sequence[str],
    year: int,
    proposed: Mapping[Key, Decimal],
    settled: Mapping[Key, InputEntry],
) -> list[Finding]:
    """`settled` holds the inputs that ERO has decided or that come from a source."""
    book = calculate(sector)
    if errors := blockers(book, parts):
        return errors
    if set(proposed_keys(parts, year)) - set(proposed):
        return [Finding("no-proposal", "error", msg("Enter the revenue and the charges that you propose."))]
    findings = [
        *_departures(book, parts, settled),
        *_differences(book, proposed),
        *_recovery(sector, book, parts, year, proposed),
        *book.findings_in(parts, year),
    ]
    return sorted(findings, key=lambda finding: finding.severity == "info")


def _digits(value: float | Decimal | None) -> str:
    return number_text(value, 4).rstrip("0").rstrip(".")


def _differences(book: Book, proposed: Mapping[Key, Decimal]) -> Iterator[Finding]:
    for key, value in proposed.items():
        worked_out = book.value(*key) or 0
        if abs(float(value) - worked_out) > rounding(key):
            message = msg(
                "%(figure)s is filed as %(filed)s, but works out at %(value)s.",
                figure=book.place(key),
                filed=_digits(value),
                value=_digits(worked_out),
            )
            yield Finding(DIFFERS, "warning", message)


def _departures(book: Book, parts: Collection[str], settled: Mapping[Key, InputEntry]) -> Iterator[Finding]:
    for key, cell in book.cells.items():
        if key.part not in parts or cell.is_decided:
            continue
        figures = {"figure": book.place(key), "filed": _digits(cell.value)}
        if key in settled and (cell.value is None or abs(cell.value - float(settled[key].value)) > NOISE):
            message = msg(
                "%(figure)s is filed as %(filed)s, but is set at %(value)s.",
                value=_digits(settled[key].value),
                **figures,
            )
            yield Finding(DIFFERS, "warning", message)
        elif cell.is_overridden and cell.formula and key not in settled:
            message = msg(
                "%(figure)s is filed as %(filed)s, but works out at %(value)s.",
                value=_digits(cell.formula.value),
                **figures,
            )
            yield Finding(DIFFERS, "warning", message)


def _recovery(
    sector: Sector, book: Book, parts: Sequence[str], year: int, proposed: Mapping[Key, Decimal]
) -> Iterator[Finding]:
    """The proposed charges times the volumes, against the revenue, allowing for their rounding."""
    charges = {key: float(value) for key, value in proposed.items() if key.name != "mar_keur"}
    if not charges:
        return
    given = sector.given()
    as_filed = calculate(sector, given | charges)
    rounded_up = calculate(sector, given | {key: value + rounding(key) for key, value in charges.items()})
    for part in (part for part in parts if part in RECOVERED):
        recovered = as_filed.value(part, RECOVERED[part], year) or 0
        slack = (rounded_up.value(part, RECOVERED[part], year) or 0) - recovered
        excess = recovered - (book.value(part, "mar_keur", year) or 0)
        figures = {"part": PARTS[part], "amount": euros(abs(excess))}
        if excess > slack:
            message = msg(
                "%(part)s: the proposed charges recover €%(amount)s more than the revenue.", **figures
            )
            yield Finding("revenue-over-recovered", "warning", message)
        elif excess < -slack:
            message = msg(
                "%(part)s: the proposed charges recover €%(amount)s less than the revenue.", **figures
            )
            yield Finding("revenue-under-recovered", "warning", message)
