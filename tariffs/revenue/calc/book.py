"""A book holds the figures of one calculation; a scope is one part of it in one year."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from portal.calculations.calc import Finding, Result, Severity, Step
from portal.errors import InputError
from portal.numbers import number_text
from portal.text import Text, msg
from tariffs.revenue.calc.expression import Cell, Expr, Key, Operand, Style, as_expr
from tariffs.revenue.calc.parts import QUALIFIERS
from tariffs.revenue.calc.terms import FORECASTS, TERMS, term_of

# What rounding may leave of an exact zero.
NOISE = 1e-6
ORDER = {name: number for number, name in enumerate(TERMS)}


@dataclass
class Book:
    """The figures of one calculation, with what stops it and what it finds.

    `given` has the inputs. A value there for a calculated line overrides it. A value in `decided` comes from
    a determination, and goes before both inputs and formulas. `titles` names qualifiers, such as assets.
    `follows_decisions` is as in `Sector`.
    """

    given: Mapping[Key, float]
    titles: Mapping[str, str] = field(default_factory=dict)
    cells: dict[Key, Cell] = field(default_factory=dict)
    faults: dict[Key, Text] = field(default_factory=dict)
    findings: list[tuple[Key, Finding]] = field(default_factory=list)
    decided: Mapping[Key, float] = field(default_factory=dict)
    follows_decisions: bool = False

    def at(self, part: str = "", year: int | None = None) -> "BookScope":
        """One part in one year, to read and write figures in."""
        return BookScope(self, part, year)

    def value(self, part: str, name: str, year: int | None = None) -> float | None:
        """A figure's value, or None if it is missing or the model has no such figure."""
        cell = self.cells.get(Key(part, name, year))
        return cell.value if cell else None

    def label(self, name: str) -> Text:
        return label_of(name, self.titles)

    def problems(self, parts: Collection[str] | None = None) -> dict[Key, Text]:
        """What stops the calculation, or that of some parts, by the figure at fault."""

        def is_asked_for(key: Key) -> bool:
            return parts is None or key.part in parts

        lines = [cell for cell in self.cells.values() if cell.formula and is_asked_for(cell.key)]
        gaps = {gap for line in lines for gap in line.gaps}
        problems = {key: fault for key, fault in self.faults.items() if is_asked_for(key) or key in gaps}
        for key, cell in self.cells.items():
            if key in gaps and key not in problems:
                problems[key] = self._why_empty(cell)
        return problems

    def _why_empty(self, cell: Cell) -> Text:
        label = self.label(cell.key.name)
        if cell.formula:
            return msg("These inputs give no finite value for %(name)s.", name=label)
        if self.follows_decisions and cell.key.name in FORECASTS.values():
            return msg("%(name)s is missing. ERO must record last year's determination.", name=label)
        return msg("The input %(name)s is missing.", name=label)

    def place(self, key: Key) -> Text:
        return place_of(key, self.titles)

    def findings_in(self, parts: Collection[str], year: int | None = None) -> list[Finding]:
        """Each finding once, from the first year in which it is made."""
        first: dict[tuple[str, str, str], Finding] = {}
        for key, finding in self.findings:
            if key.part in parts and year in (None, key.year):
                first.setdefault((key.part, key.name, finding.code), finding)
        return sorted(first.values(), key=lambda finding: finding.severity == "info")

    def rows(self, part: str) -> dict[str, dict[int | None, Cell]]:
        """A part's figures by name and year, in the glossary's order, with each asset's together."""
        rows: dict[str, dict[int | None, Cell]] = {}
        for key, cell in self.cells.items():
            if key.part == part:
                rows.setdefault(key.name, {})[key.year] = cell
        positions = {qualifier: number for number, qualifier in enumerate(self.titles)}

        def order(name: str) -> tuple[int, int, int]:
            term, _, qualifier = name.partition(".")
            if qualifier not in positions:
                return ORDER[term], 0, ORDER[term]
            # The rows of one asset or purchase stand together, where the first of their terms would.
            first_term = "asset_value_keur" if term.startswith("asset_") else "purchase_gwh"
            return ORDER[first_term], positions[qualifier], ORDER[term]

        return {name: rows[name] for name in sorted(rows, key=order)}

    def result(self) -> Result:
        """The calculated lines with their trace, or the first problem as an error."""
        for key, problem in self.problems().items():
            raise InputError(
                msg("%(term)s: %(qualifier)s", term=flat(key), qualifier=problem), field=flat(key)
            )
        result = Result(findings=[finding for _key, finding in self.findings])
        for cell in self.cells.values():
            if cell.formula and cell.value is not None:
                result.results[flat(cell.key)] = cell.value
                step = self.step(cell)
                # A zero that rests on nothing, such as a correction without a last year, is no step.
                if step.inputs or step.value:
                    result.trace.append(step)
        return result

    def step(self, cell: Cell) -> Step:
        """A calculated line as a step of the trace."""
        assert cell.formula is not None
        assert cell.value is not None
        term = term_of(cell.key.name)
        inputs = {flat(used.key): used.value for used in cell.formula.cells() if used.value is not None}
        formula = cell.formula.write(Style(lambda used: flat(used.key)))
        label = self.label(cell.key.name)
        return Step(flat(cell.key), label, formula, inputs, cell.value, term.unit, term.reference)


def label_of(name: str, titles: Mapping[str, str] | None = None) -> Text:
    """A figure's label, such as "Billed energy: 10 kV". `titles` names assets and purchases."""
    qualifier = name.partition(".")[2]
    if not qualifier:
        return term_of(name).label
    title = (titles or {}).get(qualifier) or QUALIFIERS.get(qualifier, qualifier)
    return msg("%(term)s: %(qualifier)s", term=term_of(name).label, qualifier=title)


def place_of(key: Key, titles: Mapping[str, str] | None = None) -> Text:
    """A figure's name in full, for a message."""
    label = label_of(key.name, titles)
    part = QUALIFIERS[key.part]
    if key.year is None:
        return msg("%(label)s (%(part)s)", label=label, part=part)
    return msg("%(label)s (%(part)s, %(year)s)", label=label, part=part, year=key.year)


def flat(key: Key) -> str:
    """A key as `ngarkesa calc` prints it, such as `mar_keur.2031`."""
    return ".".join(str(piece) for piece in key if piece not in ("", None))


@dataclass(frozen=True)
class BookScope:
    """One part of a book in one year. Formulas read and write their figures through it."""

    book: Book
    part: str
    year: int | None

    def key(self, name: str) -> Key:
        return Key(self.part, name, self.year if term_of(name).yearly else None)

    def is_decided(self, name: str = "mar_keur") -> bool:
        """Whether a determination fixes this figure. Without a name: whether the year is decided."""
        return self.key(name) in self.book.decided

    def __getitem__(self, name: str) -> Cell:
        """The line of this name if there is one already, and otherwise the input."""
        key = self.key(name)
        if key not in self.book.cells:
            self._add(Cell(key, self.book.given.get(key, term_of(name).default)))
        return self.book.cells[key]

    def line(self, name: str, formula: Operand) -> Cell:
        """Write a calculated line. A value that is given for it overrides the formula."""
        key = self.key(name)
        formula = as_expr(formula)
        if key in self.book.given:
            return self._add(Cell(key, self.book.given[key], formula, is_overridden=True))
        return self._add(Cell(key, formula.value, formula))

    def _add(self, cell: Cell) -> Cell:
        key = cell.key
        if key in self.book.decided:
            self.book.cells[key] = Cell(key, self.book.decided[key], cell.formula, is_decided=True)
            return self.book.cells[key]
        self.book.cells[key] = cell
        typed = self.book.given.get(key)
        if typed is not None and term_of(key.name).range.fault(typed, ""):
            self.refuse(key.name, term_of(key.name).range.fault(typed, self.book.label(key.name)))
            # An impossible input counts as missing, so that nothing is worked out from it.
            cell.value = None
            cell.gaps = frozenset([key])
        return cell

    def refuse(self, name: str, message: Text | None) -> None:
        """Blame a figure for stopping the calculation."""
        # Nothing that is typed later can make a decided year impossible.
        if message and not (self.is_decided() and term_of(name).yearly):
            self.book.faults.setdefault(self.key(name), message)

    def require(self, margin: Expr, name: str, message: Text, *, strictly: bool = False) -> None:
        """Blame `name` if `margin` is negative, or with `strictly` if it is not positive."""
        if margin.value is None:
            return
        if margin.value < -NOISE or (strictly and margin.value <= 0):
            self.refuse(name, message)

    def find(self, name: str, code: str, severity: Severity, message: Text) -> None:
        """Note a finding about a figure. It does not stop the calculation."""
        self.book.findings.append((self.key(name), Finding(code, severity, message)))


def euros(keur: Expr | float | None) -> str:
    """Thousands of euros as whole euros, for a message."""
    value = keur.value if isinstance(keur, Expr) else keur
    return number_text(None if value is None else value * 1000)


# Names of 0.1.0
Scope = BookScope
