"""How a number is rounded, written and recognised, the same on a bill, a page and in a message.

Nothing here knows the reader's language. `portal.wording.with_local_marks` adds that.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import ROUND_HALF_UP, Context, Decimal
from numbers import Integral

POINT = "."
COMMA = ","
# Groups thousands in a label that is stored, because it reads the same in every language.
THIN_SPACE = "\u202f"
# What may stand between thousands, whichever the decimal mark is.
GROUP_GAPS = " \xa0\u202f\u2009'’"
# Such as 1,234: a little over one, or a little over a thousand.
READS_BOTH_WAYS = r"^[+\-−]?[1-9]\d{0,2}[.,]\d{3}$"
MISSING = "–"

# A float is trusted to this many decimals beyond those that are kept, and to 15 digits in all.
GUARD_DECIMALS = 7
# Prices have the most decimals that a page shows beside a file.
MOST_DECIMALS_SHOWN = 4
# Wide enough for the largest float.
_HALF_UP = Context(prec=400, rounding=ROUND_HALF_UP)
_writes_halves_to_even = ContextVar("writes_halves_to_even", default=False)


def rounded(value: Decimal | float, decimals: int = 0) -> Decimal:
    """Round as a clerk does, with halves away from zero: 2.665 becomes 2.67, and -2.5 becomes -3.

    A float holds 2.675 as 2.67499999…, and a sum of floats strays further. So a float is first taken
    back to the decimal number that it stands for.
    """
    if isinstance(value, Decimal):
        exact = value
    elif isinstance(value, Integral):
        exact = Decimal(int(value))
    else:
        without_noise = round(float(value), decimals + GUARD_DECIMALS)
        exact = Decimal(f"{without_noise:.15g}")
    if not exact.is_finite():
        return exact
    result = exact.quantize(Decimal(1).scaleb(-decimals), context=_HALF_UP)
    # Adding zero turns -0.00 into 0.00.
    return _HALF_UP.add(result, 0)


def rounded_float(value: float, decimals: int) -> float:
    """Like `rounded`, and quick enough for every cell of a large file."""
    nearest = round(value, decimals)
    is_near_half = abs(value - nearest) * 10**decimals > 0.499
    # Published profiles have more decimals than any page shows, and their files must keep their bytes.
    if is_near_half and decimals <= MOST_DECIMALS_SHOWN:
        return float(rounded(value, decimals))
    return nearest


@contextmanager
def as_first_issued() -> Iterator[None]:
    """Within it, numbers are written with halves to even, as the decisions of release 0.1.0 were issued."""
    token = _writes_halves_to_even.set(True)
    try:
        yield
    finally:
        _writes_halves_to_even.reset(token)


def number_text(
    value: Decimal | float | None, decimals: int = 0, *, signed: bool = False, between_thousands: str = COMMA
) -> str:
    """A rounded number as English writes it, such as 1,234.50, or a dash where it is missing."""
    if value is None or not math.isfinite(value):
        return MISSING
    if _writes_halves_to_even.get():
        value = Decimal(f"{value:.{decimals}f}")
    sign = "+" if signed else ""
    return f"{rounded(value, decimals):{sign},f}".replace(COMMA, between_thousands)


def other_mark(decimal_mark: str) -> str:
    """The mark that may group thousands where `decimal_mark` starts the decimals."""
    return COMMA if decimal_mark == POINT else POINT


def number_pattern(decimal_mark: str) -> str:
    """What counts as a number, in a form's field and in a file's cell. Both Python and Arrow can match it."""
    groups = rf"([{other_mark(decimal_mark)}]\d{{3}})+|([{GROUP_GAPS}]\d{{3}})+"
    whole = rf"\d+|[1-9]\d{{0,2}}({groups})"
    digits = rf"({whole})([{decimal_mark}]\d*)?|[{decimal_mark}]\d+"
    exponent = r"[eE][+\-]?\d{1,3}"
    return rf"^[+\-−]?({digits})({exponent})?$"


def read_number(text: str, decimal_mark: str | None = None) -> Decimal | None:
    """The number that a text holds, or None if it holds none.

    Without a `decimal_mark` either will do, and 1,234 is a little over one. A caller who cannot
    risk that looks for `READS_BOTH_WAYS` first.
    """
    text = text.strip()
    if decimal_mark is None:
        last_is_comma = text.rfind(COMMA) > text.rfind(POINT)
        decimal_mark = COMMA if last_is_comma else POINT
        # A mark that stands twice can only group thousands.
        if text.count(decimal_mark) > 1:
            decimal_mark = other_mark(decimal_mark)
    if not re.match(number_pattern(decimal_mark), text):
        return None
    without_groups = re.sub(f"[{other_mark(decimal_mark)}{GROUP_GAPS}]", "", text)
    return Decimal(without_groups.replace(decimal_mark, POINT).replace("−", "-"))
