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
MOST_WITH_PLUS = 12
# Excel's SUM takes 255 arguments.
MOST_IN_SUM = 200


class Key(NamedTuple):
    """Where a figure is. `year` is None for a figure that holds for the whole period."""

    part: str
    name: str
    year: int | None = None

    def __str__(self) -> str:
        return f"{self.part}:{self.name}:{self.year or ''}"

    @classmethod
    def parse(cls, text: str) -> "Key":
        """The key that `str` wrote, such as `dso:mar_keur:2031`."""
        part, name, year = text.split(":")
        return cls(part, name, int(year) if year else None)


class Style(NamedTuple):
    """How to write a formula: for Excel, or for a reader."""

    name: Callable[["Cell"], str]
    excel: bool = False


class Expr:
    """A value with its working. `gaps` are the figures to blame when `value` is None."""

    __slots__ = ("gaps", "value")
    # How tightly it binds, as an operator does. What binds less tightly than its neighbour needs brackets.
    binding = 9
    value: float | None
    gaps: frozenset[Key]

    def write(self, style: Style) -> str:
        """The formula as text."""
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
    """A constant in a formula."""

    __slots__ = ()

    def __init__(self, value: float) -> None:
        self.value = value
        self.gaps = NO_GAPS

    def write(self, style: Style) -> str:
        return f"{self.value:.15g}"


def as_expr(operand: Operand) -> Expr:
    """An expression as it is, or a plain number as an expression."""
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
        self.key = key
        self.value = value
        self.formula = formula
        self.is_overridden = is_overridden
        self.is_decided = is_decided
        if value is not None:
            self.gaps = NO_GAPS
        elif formula and formula.gaps:
            self.gaps = formula.gaps
        else:
            # A missing input, or a formula that fails although all its inputs are there.
            self.gaps = frozenset([key])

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
        self.name = name
        self.operands = [as_expr(operand) for operand in operands]
        self.function = function
        self.value = None
        self.gaps = NO_GAPS
        values = [operand.value for operand in self.operands]
        if None in values:
            self.gaps = NO_GAPS.union(*(operand.gaps for operand in self.operands))
            return
        try:
            value = function(*values)
        except (ArithmeticError, ValueError):
            return
        if math.isfinite(value):
            # Adding zero turns -0.0 into 0.0.
            self.value = value + 0.0

    def write(self, style: Style) -> str:
        comma = "," if style.excel else ", "
        operands = comma.join(operand.write(style) for operand in self.operands)
        return f"{self.name}({operands})"

    def cells(self) -> Iterator[Cell]:
        for operand in self.operands:
            yield from operand.cells()

    def value_with(self, values: Mapping[Key, float]) -> float:
        return self.function(*[operand.value_with(values) for operand in self.operands])


class Operator(NamedTuple):
    """How a sign computes, how tightly it binds, and how it is written for a reader."""

    function: Callable[[float, float], float]
    binding: int
    for_reader: str


OPERATORS = {
    "+": Operator(operator.add, 1, " + "),
    "-": Operator(operator.sub, 1, " − "),
    "*": Operator(operator.mul, 2, " × "),
    "/": Operator(operator.truediv, 2, " / "),
    "^": Operator(math.pow, 3, "^"),
}


class Operation(Call):
    """Two operands with a sign between them."""

    __slots__ = ("binding",)

    def __init__(self, sign: str, left: Operand, right: Operand) -> None:
        self.binding = OPERATORS[sign].binding
        super().__init__(sign, OPERATORS[sign].function, left, right)

    def write(self, style: Style) -> str:
        left, right = self.operands
        left_text = left.write(style)
        right_text = right.write(style)
        if left.binding < self.binding:
            left_text = f"({left_text})"
        # a − (b − c) needs its brackets, and a + (b + c) does not.
        order_matters = self.name in "-/^"
        if right.binding < self.binding or (order_matters and right.binding == self.binding):
            right_text = f"({right_text})"
        sign = self.name if style.excel else OPERATORS[self.name].for_reader
        return left_text + sign + right_text


class IfGiven(Expr):
    """One formula if an optional input is filled in, another if it is empty. A reader sees the one in use."""

    __slots__ = ("binding", "chosen", "otherwise", "test", "then")

    def __init__(self, test: Cell, then: Operand, otherwise: Operand) -> None:
        self.test = test
        self.then = as_expr(then)
        self.otherwise = as_expr(otherwise)
        self.chosen = self.otherwise if test.value is None else self.then
        self.value = self.chosen.value
        self.gaps = self.chosen.gaps
        self.binding = self.chosen.binding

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
    """An optional input if it is filled in, and otherwise a formula."""
    return IfGiven(optional, optional, otherwise)


def if_any_given(optional: Iterable[Cell], then: Operand, otherwise: Operand) -> Expr:
    """One formula as soon as any of some optional inputs is filled in, and another while all are empty."""
    chosen = as_expr(otherwise)
    for cell in optional:
        chosen = IfGiven(cell, then, chosen)
    return chosen


def total(operands: Iterable[Operand]) -> Expr:
    """A sum. A short one is written with plus signs, and a long one as SUM."""
    terms = [as_expr(operand) for operand in operands]
    if len(terms) > MOST_IN_SUM:
        starts = range(0, len(terms), MOST_IN_SUM)
        return total(total(terms[start : start + MOST_IN_SUM]) for start in starts)
    if len(terms) > MOST_WITH_PLUS:
        return Call("SUM", lambda *values: math.fsum(values), *terms)
    if not terms:
        return Number(0)
    return reduce(operator.add, terms)


def larger(first: Operand, second: Operand) -> Expr:
    """The larger of two."""
    return Call("MAX", max, first, second)


def smaller(first: Operand, second: Operand) -> Expr:
    """The smaller of two."""
    return Call("MIN", min, first, second)


def size(operand: Operand) -> Expr:
    """The absolute value."""
    return Call("ABS", abs, operand)


def annuity_rate(years: int, payment: Expr, present_value: Expr) -> Expr:
    """The rate at which `years` equal payments, each at a year's end, have this present value."""
    return Call("RATE", _rate, years, payment, 0 - present_value)


def _rate(years: float, payment: float, minus_present_value: float) -> float:
    """Excel's RATE, which takes the present value with a minus sign."""
    annuity_factor = -minus_present_value / payment
    if annuity_factor <= 0:
        raise ValueError("no rate gives this present value")
    # The sum of the discount factor's powers rises with it, so halving finds the one root.
    low = 0.0
    high = max(1.0, annuity_factor ** (1 / years))
    while low < (middle := (low + high) / 2) < high:
        if sum(middle**year for year in range(1, int(years) + 1)) < annuity_factor:
            low = middle
        else:
            high = middle
    return 1 / high - 1
