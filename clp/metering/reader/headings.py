"""In a table with a column for each meter, whether a word of ours is a channel or part of a name."""

import re
from collections import Counter

from clp.metering.reader.labels import Label, label, without_measure
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN, Question
from clp.metering.reader.vocabulary import CHANNEL_CODES
from portal.tables.cells import shown, words
from portal.text import msg


def _worded(header: str) -> str:
    """The header without its units and symbols, which no name has."""
    return without_measure(header, words_too=False)


def _is_plain_name(header: str) -> bool:
    meaning = label(_worded(header))
    is_marked = label(header).has_direction or label(header).has("other", "status")
    return bool(meaning.rest) and not meaning.is_measure and not is_marked


def may_be_name(header: str) -> bool:
    """Whether a header could name a customer: "Water Works" and "Max Market" could, but "Water" not."""
    meaning = label(_worded(header))
    is_quantity = meaning.has("other") and (not meaning.has("trade") or re.search(r"[€£$%°³]|m3|/", header))
    return bool(meaning.rest) and not is_quantity and not meaning.has("status")


def _of_the_table(headers: list[str]) -> list[bool]:
    """Which headers' words are channels: those of a meter with several columns, or of all the meters."""
    meanings = [label(_worded(header)) for header in headers]
    column_counts = Counter(label(_worded(header)).rest for header in set(headers))
    directed_count = sum(meaning.has_direction for meaning in meanings)
    all_directed = not any(map(_is_plain_name, headers)) and directed_count > 1
    general_tags = {"value", "energy", "power", "use", "import"}
    tag_counts = Counter(tag for meaning in meanings for tag in meaning.tags & general_tags)

    def is_channel(meaning: Label) -> bool:
        is_shared = any(tag_counts[tag] > max(len(headers) / 2, 1) for tag in meaning.tags)
        has_twin = bool(meaning.rest) and column_counts[meaning.rest] > 1
        return not meaning.is_measure or has_twin or is_shared or (meaning.has_direction and all_directed)

    return [is_channel(meaning) for meaning in meanings]


def meter_names(headers: list[str]) -> list[str]:
    """The meter that each header names, without its channel. A lone "Power Plant" keeps its first word."""

    def name(header: str, is_channel: bool) -> str:
        if is_channel or label(_worded(header)).has("export", "reactive", "register"):
            return without_measure(header) or header
        return _worded(header) or header

    return list(map(name, headers, _of_the_table(headers)))


def _is_one_meters_import(header: str) -> bool:
    meaning = label(header)
    return meaning.is_measure and not (meaning.rest or meaning.channel or meaning.has("other"))


def ask_if_doubtful(headers: list[str], are_meters: bool, file: str) -> None:
    """Ask what the headers are, where a word may be a channel or part of a name.

    Beside "Shop 2", "Kosova Export" may be another customer, or what Kosova feeds into the grid.
    """
    if not are_meters and (not any(map(_is_plain_name, headers)) or any(map(_is_one_meters_import, headers))):
        return
    are_codes = are_meters and all(words(_worded(header)) in CHANNEL_CODES for header in headers)
    for header, is_channel in zip(headers, _of_the_table(headers), strict=True):
        meaning = label(_worded(header))
        if label(header.replace(_worded(header), " ")).has_direction:
            # An OBIS code or A- bears the word out.
            continue
        if are_meters:
            is_doubtful = are_codes or (meaning.has("export", "reactive", "register") and not is_channel)
        else:
            is_doubtful = meaning.has_direction or (
                meaning.has("reactive", "register") and bool(meaning.rest)
            )
        if is_doubtful or (meaning.has("other") and may_be_name(header)):
            question = msg(
                "“%(name)s” could be a meter's name, or say what is measured. Choose what names the meters.",
                name=shown(header),
            )
            raise Question(file, question, "meter_column", [HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN])
