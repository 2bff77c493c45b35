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
from tariffs.revenue.calc.parts import MINE, PARTS, STATIONS
from tariffs.revenue.calc.sector import calculate

DIFFERS = "figure-differs"
MOST_PROBLEMS = 10
# Approved figures are published to four decimals.
SMALLEST_SHOWN = 0.00005


def proposed_keys(parts: Sequence[str], year: int) -> list[Key]:
    """What an applicant asks for: each activity's revenue and charges."""
    return [Key(part, name, year) for part in parts for name in ["mar_keur", *CHARGES.get(part, [])]]


def counted_in_total(parts: Collection[str]) -> list[str]:
    """The activities whose revenues add up. The mine's is already inside the stations', as their fuel."""
    has_both_stations = all(station in parts for station in STATIONS)
    return [part for part in parts if not (part == MINE and has_both_stations)]


def published_decimals(name: str) -> int:
    """The decimals with which a decision states a revenue in €000, or a charge."""
    return 1 if name == "mar_keur" else 4


def rounding(key: Key) -> float:
    """How far a proposed figure may be out: a revenue is rounded to €1,000, a charge to three decimals."""
    half_of_last_digit = 0.5 if key.name == "mar_keur" else 0.0005
    # A figure that is exactly half a digit out must not fail by a float's error.
    return half_of_last_digit + 1e-9


def any_differs(keys: Sequence[Key], before: Book, after: Book) -> bool:
    """Whether a figure differs between two books by enough to show in a decision."""
    for key in keys:
        old = before.value(*key)
        new = after.value(*key)
        if old != new and (old is None or new is None or abs(new - old) >= SMALLEST_SHOWN):
            return True
    return False


def blockers(book: Book, parts: Collection[str]) -> list[Finding]:
    """The errors that stop these parts from being worked out. Another licensee's inputs are not named."""
    problems = book.problems(parts)
    in_these_parts = [(key, problem) for key, problem in problems.items() if key.part in parts]
    messages = []
    for key, problem in in_these_parts[:MOST_PROBLEMS]:
        if key.year:
            problem = msg("%(term)s: %(qualifier)s", term=str(key.year), qualifier=problem)
        messages.append(problem)
    if len(in_these_parts) > MOST_PROBLEMS:
        messages.append(
            msg(
                "Further inputs that are missing or impossible: %(count)s",
                count=len(in_these_parts) - MOST_PROBLEMS,
            )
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
    """The findings on an application: what is missing, and where it departs from the model or from decisions.

    `proposed` has the revenues and charges asked for. `settled` has the inputs that ERO has decided or that
    come from a source.
    """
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
    """The proposed figures that are not what the inputs give."""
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
    """The inputs that are not as settled, and the lines that are overridden."""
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
        recovered_keur = as_filed.value(part, RECOVERED[part], year) or 0
        slack_keur = (rounded_up.value(part, RECOVERED[part], year) or 0) - recovered_keur
        excess_keur = recovered_keur - (book.value(part, "mar_keur", year) or 0)
        figures = {"part": PARTS[part], "amount": euros(abs(excess_keur))}
        if excess_keur > slack_keur:
            message = msg(
                "%(part)s: the proposed charges recover €%(amount)s more than the revenue.", **figures
            )
            yield Finding("revenue-over-recovered", "warning", message)
        elif excess_keur < -slack_keur:
            message = msg(
                "%(part)s: the proposed charges recover €%(amount)s less than the revenue.", **figures
            )
            yield Finding("revenue-under-recovered", "warning", message)
