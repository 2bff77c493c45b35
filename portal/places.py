"""Which places of a message hold numbers.

A message is stored as JSON, where the meter "1002.017" looks just like the amount "1002.017". So the
place decides, never the look of the value: text stays as it is unless its place holds a quantity.
"""

import re
from decimal import Decimal
from functools import lru_cache
from numbers import Integral
from typing import Any

from portal.numbers import COMMA, THIN_SPACE

# These hold a quantity even with no unit beside them. Stored messages rest on the list, so it only grows.
QUANTITY_PLACES = {
    "after", "allowed", "applied", "before", "confidence", "cost", "count", "cut", "energy", "error",
    "factor", "filed", "gap", "high", "latitude", "least", "limit", "longitude", "low", "now", "precision",
    "ratio", "residual", "share", "sum", "value", "years",
}  # fmt: skip
# A whole number in these names something, as in "row 12345", so its thousands are not grouped.
ORDINAL_PLACES = {
    "build", "case", "code", "first", "last", "line", "meter", "name", "number", "reference", "revision",
    "row", "run", "second", "seed", "serial", "version",
}  # fmt: skip
# Four digits may be a year, and are easily read without a group.
GROUPED_FROM = 10_000

_BESIDE_UNIT = re.compile(r"€%\((\w+)\)s|%\((\w+)\)s(?:%%| (?:[kMG]Wh?|[MG]B|°C|h|per cent)\b)")
_DIGITS = re.compile(r"(?P<before>(?:[<>≤≥] )?[-+]?)(?P<whole>\d+|\d{1,3}(?:,\d{3})+)(?P<decimals>\.\d+)?")


@lru_cache(maxsize=4096)
def quantity_places(template: str) -> set[str]:
    """The places of an English template whose text is a number."""
    beside_unit = {after_euro or before_unit for after_euro, before_unit in _BESIDE_UNIT.findall(template)}
    return QUANTITY_PLACES | beside_unit


def is_verbatim(template: str, place: str) -> bool:
    """Whether a value must be left alone: it is the user's own text in quotes, or has a format of its own."""
    marker = f"%({place})s"
    return template.count(marker) == template.count(f"“{marker}")


def number_in(template: str, place: str, value: Any) -> str | None:
    """The value as English writes a number, such as 12,345.6, or None if it is no quantity."""
    if isinstance(value, bool) or is_verbatim(template, place):
        return None
    if isinstance(value, Integral):
        if place in ORDINAL_PLACES:
            return None
    elif isinstance(value, str):
        if place not in quantity_places(template):
            return None
    elif not isinstance(value, float | Decimal):
        return None

    # Version 0.1.0 stored some amounts with thin spaces.
    parts = _DIGITS.fullmatch(str(value).replace(THIN_SPACE, COMMA))
    if not parts:
        return None
    whole = parts["whole"]
    if COMMA not in whole and Decimal(whole) >= GROUPED_FROM:
        whole = f"{Decimal(whole):,}"
    return parts["before"] + whole + (parts["decimals"] or "")
