"""What a status cell says of its reading. One that is not understood is asked about."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clp.metering.reader.labels import Label, label
from clp.metering.reader.options import MEANINGS, Question
from clp.metering.reader.parts import Part
from clp.metering.reader.vocabulary import NEGATIONS, NO, STATUS_CODES, YES
from portal.tables.cells import BLANKS, distinct, plain, shown, words
from portal.text import msg

MEASURED, ESTIMATED, MISSING = MEANINGS["status"]
# Known to be missing: a value beside it was filled in, and a zero is padding.
FILLED = "filled"
# In a meter's own status word: a critical error, an invalid clock, and data that are not valid.
FAULT_BITS = 0b111
# Valid; a matter of power quality, such as an outage; edited by hand; estimated.
QUALITY_CATEGORIES = {"0": MEASURED, "2": MEASURED, "7": ESTIMATED, "8": ESTIMATED}
KNOWN_MISSING = ("5", "259")
# A column with more different cells than this holds no statuses.
MOST_STATUSES = 1000


def _by_words(text: str) -> str | None:
    meaning = label(text)
    if meaning.has("void"):
        return MISSING
    if NEGATIONS & {*words(text).split()}:
        # "Not valid" is no reading, but "not validated" and "not estimated" may well be.
        return MISSING if meaning.has("valid") else None
    if meaning.has("estimated"):
        return ESTIMATED
    # An unknown word beside "valid" may be "not".
    return MEASURED if meaning.has("measured", "valid") and not meaning.rest else None


def _by_bits(text: str) -> str | None:
    """Systems print the word in hexadecimal or in decimal, so only what holds either way is taken."""
    if not re.fullmatch(r"(0x)?[0-9a-f]{1,2}", text):
        return None
    readings = [int(text, 16)]
    if text.isdigit():
        readings.append(int(text))
    has_fault = [bool(reading & FAULT_BITS) for reading in readings]
    if all(has_fault):
        return MISSING
    if any(has_fault):
        return None
    return MEASURED


def _by_quality_code(code: str) -> str | None:
    """IEC 61968-9 writes a quality as system.category.index."""
    _system, category, index = code.split(".")
    return FILLED if (category, index) == KNOWN_MISSING else QUALITY_CATEGORIES.get(category)


def meaning_of(cell: str, header: Label) -> str | None:
    """What a status cell says: measured, estimated, filled or missing. None if it is not understood."""
    text = plain(cell).lower()
    if text in BLANKS:
        return MEASURED
    if header.has("status word"):
        return _by_bits(text)
    if re.fullmatch(r"([0-5]\.\d\d?\.\d+[ ,;]*)+", text):
        meanings = {_by_quality_code(code) for code in re.findall(r"\d\.\d+\.\d+", text)}
        # Of several qualities, the worst counts.
        return next(meaning for meaning in (FILLED, None, ESTIMATED, MEASURED) if meaning in meanings)
    if text in YES | NO and header.has("estimated") != header.has("valid", "measured"):
        if header.has("estimated"):
            return ESTIMATED if text in YES else MEASURED
        if text in YES:
            return MEASURED
        return MISSING if header.has("valid") else None
    if meaning := STATUS_CODES.get(text) or _by_words(text):
        return meaning
    # Under "Estimated", any mark says so.
    is_marked = header.has("estimated") and not header.has("measured", "valid") and text not in NO
    if is_marked and not NEGATIONS & {*words(text).split()}:
        return ESTIMATED
    return None


class Statuses:
    """The statuses of one table. `unknown` counts the readings under each cell that is not understood."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self.given = given
        self.unknown: Counter[str] = Counter()
        self.measured_count = 0
        self._used: set[str] = set()

    def read(
        self, cells: pa.Array, header: Label, keep: NDArray[np.bool_] | slice, values: NDArray[np.float64]
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which of the rows to `keep` are missing, and which estimated. `values` are [column, row]."""
        codes, distinct_cells = distinct(cells)
        codes = codes[keep]
        if len(distinct_cells) > MOST_STATUSES:
            return np.zeros(len(codes), bool), np.zeros(len(codes), bool)
        texts = [shown(cell) for cell in distinct_cells.to_pylist()]
        meanings = [self.given.get(text.casefold()) or meaning_of(text, header) for text in texts]
        if {*meanings} == {MEASURED} and any(texts):
            self.measured_count += len(codes)
            return np.zeros(len(codes), bool), np.zeros(len(codes), bool)
        counts = np.bincount(codes[~np.isnan(values).all(axis=0)], minlength=len(texts)).tolist()
        has_use = (values > 0).any(axis=0)
        use_counts = np.bincount(codes[has_use], minlength=len(texts)).tolist()
        for text, meaning, count, use_count in zip(texts, meanings, counts, use_counts, strict=True):
            if meaning == MEASURED:
                self.measured_count += use_count
            elif meaning is None and count:
                self.unknown[text] += count
                if use_count:
                    self._used.add(text)

        def rows_that_are(wanted: str) -> NDArray[np.bool_]:
            return np.array([meaning == wanted for meaning in meanings])[codes]

        is_filled = rows_that_are(FILLED)
        return rows_that_are(MISSING) | (is_filled & ~has_use), rows_that_are(ESTIMATED) | is_filled

    def settle(self, part: Part) -> None:
        """Asks about the first unknown status. A lone one, or a usual zero, is taken for "measured"."""
        for text, count in self.unknown.most_common():
            is_zero = not text.lower().removeprefix("0x").strip("0")
            is_padding = text not in self._used and bool(self.measured_count or self._used)
            if is_zero and not is_padding and count >= max(self.measured_count, *self.unknown.values()):
                continue
            question = Question(
                part.name,
                msg("The status “%(value)s” is not understood. Say what it means.", value=text),
                "status",
                [f"{text}={meaning}" for meaning in MEANINGS["status"]],
            )
            if len(self.unknown) > 1 or self.measured_count or text not in self._used:
                raise question
            part.assume(msg("The status “%(value)s” was taken to mean measured.", value=text), question)
