"""Main fuses, written as phases and amperes: 3x25."""

import re

from portal.errors import InputError
from portal.text import msg

PATTERN = re.compile(r"\s*(?:([13])\s*[x×*]\s*)?([1-9][0-9]{0,3})(?:\.0+)?\s*A?\s*", re.IGNORECASE)
REACTIVE_ABOVE_A = 3 * 63


def parse_fuse(text: str) -> tuple[int, int]:
    """Phases and amperes. A bare number is a three-phase fuse."""
    if not (match := PATTERN.fullmatch(text)):
        raise InputError(msg("“%(fuse)s” is not a fuse size. Write it like 3x25.", fuse=text), field="fuse")
    return int(match[1] or 3), int(match[2])


def plain_fuse(text: str) -> str:
    """A fuse as it is stored: "25 A" becomes "3x25"."""
    if not text:
        return ""
    phases, amperes = parse_fuse(text)
    return f"{phases}x{amperes}"


def total_amperes(text: str | None) -> float:
    """Phases times amperes, by which fuses are compared. NaN for an unknown fuse."""
    if not text or not PATTERN.fullmatch(text):
        return float("nan")
    phases, amperes = parse_fuse(text)
    return float(phases * amperes)
