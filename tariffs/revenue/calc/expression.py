"""Arithmetic that remembers its working, so that one formula gives a value, a trace and an Excel formula.

A value is None where an input is missing or the arithmetic is impossible, and None spreads.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from typing import Any, NamedTuple, Union

Operand = Union["Expr", float]
NO_GAPS: frozenset["Key"] = frozenset()


class Key(NamedTuple):
    """Where a figure is. `year` is None for a figure that holds for the whole period."""

    part: str
    name: str
    year: int | None = None

    def __str__(self) -> str:
        return f"{self.part}:{self.name}:{self.year or ''}"

    @classmethod
    def parse(cls, text: str) -> "Key":
        part, name, year = text.split(":")
        return cls(part, name, int(year) if year else None)


class Style(NamedTuple):
    """How to write a formula: for Excel, or for a reader."""

    name: Callable[["Cell"], str]
    excel: bool = False


class Expr:
    """`gaps` are the figures to blame when `value` is None."""

    __slots__ = ("gaps", "value")
    binding = 9
    value: float | None
    gaps: frozenset[Key]

    def write(self, style: Style) -> str:
        raise NotImplementedError

    def cells(self) -> Iterator["Cell"]:
        """The figures that the value rests on directly."""
        return iter(())

    def value_with(self, values: Mapping[Key, float]) -> float:
        """The value if those figures had these `values`. Only for an expression that has one."""
        assert self.value is not None
        return self.value

    def __add__(self, other: Operand) -> "Expr":
        return Operation("+", self, other)

    def __radd__(self, other: Operand) -> "Expr":
        return Operation("+", other, self)

    def __sub__(self, other: Operand) -> "Expr":
        return Operation("-", self, other)

    def __rsub__(self, other: Operand) -> "Expr":
        return Operation("-", other, self)

    def __mul__(self, other: Operand) -> "Expr":
        return Operation("*", self, other)

    def __truediv__(self, other: Operand) -> "Expr":
        return Operation("/", self, other)

    def __pow__(self, other: Operand) -> "Expr":
        return Operation("^", self, other)


class Number(Expr):
    __slots__ = ()

    def __init__(self, value: float) -> None:
        self.value, self.gaps = value, NO_GAPS

    def write(self, style: Style) -> str:
        return f"{self.value:.15g}"


def as_expr(operand: Operand) -> Expr:
    return operand if isinstance(operand, Expr) else Number(operand)


class Cell(Expr):
    """A named figure: an input (no formula), a calculated line, or a line that is overridden.

    If it `is_decided`, its value comes from a determination, whatever its formula or its box says.
    """

    __slots__ = ("formula", "is_decided", "is_overridden", "key")

    def __init__(
        self,
        key: Key,
        value: float | None,
        formula: Expr | None = None,
        is_overridden: bool = False,
        is_decided: bool = False,
    ) -> None:
        self.key, self.value, self.formula, self.is_overridden = key, value, formula, is_overridden
        self.is_decided = is_decided
        self.gaps = NO_GAPS if value is not None else (formula and formula.gaps) or frozenset([key])

    @property
    def formula_in_use(self) -> Expr | None:
        """The formula, if it is what gives the value."""
        return None if self.is_overridden or self.is_decided else self.formula

    def write(self, style: Style) -> str:
        return style.name(self)

    def cells(self) -> Iterator["Cell"]:
        yield self

    def value_with(self, values: Mapping[Key, float]) -> float:
        return values[self.key] if self.key in values else super().value_with(values)


class Call(Expr):
    """A function by its Excel name."""

    __slots__ = ("function", "name", "operands")

    def __init__(self, name: str, function: Callable[..., Any], *operands: Operand) -> None:
        self.name, self.operands = name, [as_expr(operand) for operand in operands]
        self.function, self.value, self.gaps = function, None, NO_GAPS
        values = [operand.value for operand in self.operands]
        if None in values:
            self.gaps = NO_GAPS.union(*(operand.gaps for operand in self.operands))
            return
        try:
            value = function(*values)
        except (ArithmeticError, ValueError):
            return
        if math.isfinite(value):
            self.value = value + 0.0

    def write(self, style: Style) -> str:
        return f"{self.name}({(',' if style.excel else ', ').join(o.write(style) for o in self.operands)})"

    def cells(self) -> Iterator[Cell]:
        for operand in self.operands:
            yield from operand.cells()

    def value_with(self, values: Mapping[Key, float]) -> float:
        return self.function(*[operand.value_with(values) for operand in self.operands])


OPERATORS: dict[str, tuple[Callable[[float, float], float], int, str]] = {
    "+": (operator.add, 1, " + "),
    "-": (operator.sub, 1, " − "),
    "*": (operator.mul, 2, " × "),
    "/": (operator.truediv, 2, " / "),
    "^": (math.pow, 3, "^"),
}


class Operation(Call):
    __slots__ = ("binding",)

    def __init__(self, sign: str, left: Operand, right: Operand) -> None:
        function, self.binding, _shown = OPERATORS[sign]
        super().__init__(sign, function, left, right)

    def write(self, style: Style) -> str:
        left, right = self.operands
        first, second = left.write(style), right.write(style)
        if left.binding < self.binding:
            first = f"({first})"
        if right.binding < self.binding + (self.name in "-/^"):
            second = f"({second})"
        return first + (self.name if style.excel else OPERATORS[self.name][2]) + second


class IfGiven(Expr):
    """One formula if an optional input is filled in, another if it is empty. A reader sees the one in use."""

    __slots__ = ("binding", "chosen", "otherwise", "test", "then")

    def __init__(self, test: Cell, then: Operand, otherwise: Operand) -> None:
        self.test, self.then, self.otherwise = test, as_expr(then), as_expr(otherwise)
        self.chosen = self.otherwise if test.value is None else self.then
        self.value, self.gaps, self.binding = self.chosen.value, self.chosen.gaps, self.chosen.binding

    def write(self, style: Style) -> str:
        if not style.excel:
            return self.chosen.write(style)
        return (
            f"IF(ISNUMBER({self.test.write(style)}),{self.then.write(style)},{self.otherwise.write(style)})"
        )

    def cells(self) -> Iterator[Cell]:
        yield from self.chosen.cells()
        yield self.test

    def value_with(self, values: Mapping[Key, float]) -> float:
        return self.chosen.value_with(values)


def either(optional: Cell, otherwise: Operand) -> Expr:
    return IfGiven(optional, optional, otherwise)


def if_any_given(optional: Iterable[Cell], then: Operand, otherwise: Operand) -> Expr:
    """One formula as soon as any of some optional inputs is filled in, and another while all are empty."""
    chosen = as_expr(otherwise)
    for cell in optional:
        chosen = IfGiven(cell, then, chosen)
    return chosen


def total(operands: Iterable[Operand]) -> Expr:
    terms = [as_expr(operand) for operand in operands]
    if len(terms) > 200:
        # Excel's SUM takes 255 arguments.
        return total(total(terms[start : start + 200]) for start in range(0, len(terms), 200))
    if len(terms) > 12:
        return Call("SUM", lambda *values: math.fsum(values), *terms)
    return reduce(operator.add, terms) if terms else Number(0)


def larger(first: Operand, second: Operand) -> Expr:
    return Call("MAX", max, first, second)


def smaller(first: Operand, second: Operand) -> Expr:
    return Call("MIN", min, first, second)


def size(operand: Operand) -> Expr:
    return Call("ABS", abs, operand)


def annuity_rate(years: int, payment: Expr, present_value: Expr) -> Expr:
    """The rate at which `years` equal payments, each at a year's end, have this present value."""
    return Call("RATE", _rate, years, payment, 0 - present_value)


def _rate(years: float, payment: float, minus_present_value: float) -> float:
    target = -minus_present_value / payment
    if target <= 0:
        raise ValueError("no rate gives this present value")
    # The sum of the discount factor's powers rises with it, so halving finds the one root.
    low, high = 0.0, max(1.0, target ** (1 / years))
    while low < (middle := (low + high) / 2) < high:
        if sum(middle**year for year in range(1, int(years) + 1)) < target:
            low = middle
        else:
            high = middle
    return 1 / high - 1
