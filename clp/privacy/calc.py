"""Finding a customer's codes, serials and emails in text, and redacting them."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

ERASED = "[erased]"
DISTINCTIVE_FROM = 6
# A shorter number could as well be a date or an amount.
DISTINCTIVE_DIGITS = 9
# The places of a message, and the keys of stored data, whose values are metering points.
METER_PLACES = ("meter", "meters", "point", "points", "serial")
# Places that hold metering points only in one kind of message, which is known by all its places.
METER_PLACES_BY_MESSAGE = {
    # A replacement in a sample.
    ("old", "new", "name"): ("old", "new"),
    # A finding of settlement, with examples of the points that it concerns.
    ("problem", "count", "names"): ("names",),
}
LETTERS_AND_DIGITS = "0-9a-z"
MATCHES_NOTHING = "(?!)"
# Longer text is first searched line by line with RE2.
LONG_TEXT = 10_000
ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.+Z-]+)?")


def _escaped(name: str) -> str:
    """A name as a pattern that Python, RE2 and PostgreSQL all read alike."""
    return re.sub(r"[\\.^$|?*+()\[\]{}]", r"\\\g<0>", name)


def _continuation(name: str, edge: str) -> str:
    """The characters that, next to this edge, make it part of another name: 123456 is not in 1234567."""
    if len(name) < DISTINCTIVE_FROM or "@" in name:
        return LETTERS_AND_DIGITS
    return "0-9" if edge.isdigit() else "a-z"


def is_distinctive(name: str) -> bool:
    """Whether the name can only mean the customer, wherever it stands. `2026` and `HOSPITAL` cannot."""
    if "@" in name:
        return True
    if not any(map(str.isalpha, name)):
        return name.isdecimal() and len(name) >= DISTINCTIVE_DIGITS
    return len(name) >= DISTINCTIVE_FROM and any(map(str.isdigit, name))


class Codes:
    """Codes and serials that mean the customer only where a meter is expected."""

    def __init__(self, codes: Iterable[str]) -> None:
        self.all = sorted(set(filter(None, codes)))
        self._folded = {code.casefold() for code in self.all}
        self.any_of = "|".join(map(_escaped, self.all))
        # For PostgreSQL to find candidates with.
        places = "|".join(chain(METER_PLACES, *METER_PLACES_BY_MESSAGE.values()))
        self.in_a_place = f'"({places})": "([^"]*, )?({self.any_of})'

    def __contains__(self, cell: str) -> bool:
        return cell.strip().casefold() in self._folded

    def redacted_in_places(self, value: Any) -> Any:
        """JSON, with the codes redacted in the values that stand for one meter or for a list of them."""
        if isinstance(value, list):
            return [self.redacted_in_places(item) for item in value]
        if not isinstance(value, dict):
            return value
        places = set(METER_PLACES)
        for all_places, meter_places in METER_PLACES_BY_MESSAGE.items():
            if set(all_places) <= value.keys():
                places.update(meter_places)
        redacted = {}
        for key, item in value.items():
            if key in places and isinstance(item, str):
                redacted[key] = self._redacted_list(item)
            else:
                redacted[key] = self.redacted_in_places(item)
        return redacted

    def _redacted_list(self, listed: str) -> str:
        return ", ".join(ERASED if item in self else item for item in listed.split(", "))


def _spellings(names: Iterable[str]) -> set[str]:
    """Each name as it is, and as it stands inside the quotes of CSV and of JSON."""
    spellings = set()
    for name in filter(None, names):
        spellings |= {name, name.replace('"', '""'), json.dumps(name, ensure_ascii=False)[1:-1]}
    return spellings


class Names:
    """Codes, serials and emails that mean the customer wherever they stand whole, in capitals or not."""

    def __init__(self, names: Iterable[str]) -> None:
        # Names that may have the same neighbours share a pattern, so that it stays short for many names.
        names_by_edges = defaultdict(list)
        for name in sorted(_spellings(names), key=len, reverse=True):
            edges = (_continuation(name, name[0]), _continuation(name, name[-1]))
            names_by_edges[edges].append(_escaped(name))

        in_data = []
        in_prose = []
        for (not_before, not_after), escaped in names_by_edges.items():
            whole = f"(?<![{not_before}])(?:{'|'.join(escaped)})(?![{not_after}])"
            outside_decimals = rf"(?!(?<=\d\.)\d){whole}(?!(?<=\d)\.\d)"
            in_data.append(outside_decimals)
            # Digits around a point are a decimal number, unless they are a long code in a file's name.
            in_prose.append(outside_decimals if not_before == LETTERS_AND_DIGITS else whole)

        # For PostgreSQL to find candidates with.
        self.anywhere = "|".join(chain.from_iterable(names_by_edges.values()))
        self._in_data = re.compile("|".join(in_data) or MATCHES_NOTHING, re.IGNORECASE)
        self._in_prose = re.compile("|".join(in_prose) or MATCHES_NOTHING, re.IGNORECASE)

    def are_in(self, text: str) -> bool:
        """Whether the text holds one of the names. Text of several lines is taken for a table of data."""
        if len(text) > LONG_TEXT:
            # RE2 passes over a large file much faster, whatever the number of names.
            lines = pa.array(text.split("\n"), pa.large_string())
            likely = lines.filter(pc.match_substring_regex(lines, self.anywhere, ignore_case=True))
            return any(map(self._in_data.search, likely.to_pylist()))
        pattern = self._in_data if "\n" in text else self._in_prose
        return bool(pattern.search(text))

    def redacted(self, value: Any) -> Any:
        """Text, or JSON with its texts redacted. Keys, dates and a message's wording stay."""
        if isinstance(value, str):
            return value if ISO_DAY.fullmatch(value) else self._in_prose.sub(ERASED, value)
        if isinstance(value, list):
            return [self.redacted(item) for item in value]
        if isinstance(value, dict):
            return {key: item if key == "template" else self.redacted(item) for key, item in value.items()}
        return value

    def redacted_in_messages(self, value: Any) -> Any:
        """JSON that code reads back: only the values of its messages change."""
        if isinstance(value, list):
            return [self.redacted_in_messages(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "template" in value:
            return self.redacted(value)
        return {key: self.redacted_in_messages(item) for key, item in value.items()}

    # Names of 0.1.0
    blotted = redacted
    blotted_in_messages = redacted_in_messages


# Names of 0.1.0
BLOT = ERASED
