"""In a table with a column for each meter, whether a word of ours is a channel or part of a name."""

import re
from collections import Counter

from clp.metering.reader.labels import label, without_measure
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN, Question
from clp.metering.reader.vocabulary import CHANNEL_CODES
from portal.tables.cells import shown, words
from portal.text import msg


def _worded(header: str) -> str:
    """Without the units and symbols, which no name has."""
    return without_measure(header, words_too=False)


def may_be_name(header: str) -> bool:
    """So "Water Works" and "Max Market", but not "Water" or "Outdoor temperature"."""
    said = label(_worded(header))
    is_quantity = said.has("other") and (not said.has("trade") or re.search(r"[€£$%°³]|m3|/", header))
    return bool(said.rest) and not is_quantity and not said.has("status")


def _of_the_table(headers: list[str]) -> list[bool]:
    """Which headers' words are channels: those of a meter with several columns, or of most columns."""
    bare = Counter(without_measure(header) for header in set(headers))
    has_words = [_worded(header) != without_measure(header) for header in headers]
    directed = [label(_worded(header)).has_direction for header in headers]
    tags = [label(_worded(header)).tags & {"value", "energy", "power", "use", "import"} for header in headers]
    shared = Counter(tag for own in tags for tag in own)
    return [
        not worded
        or bare[without_measure(header)] > 1
        or (is_directed and sum(directed) > max(len(headers) / 2, 1))
        or any(shared[tag] > max(len(headers) / 2, 1) for tag in own)
        for header, worded, is_directed, own in zip(headers, has_words, directed, tags, strict=True)
    ]


def meter_names(headers: list[str]) -> list[str]:
    """A lone "Power Plant" keeps its first word."""

    def name(header: str, is_channel: bool) -> str:
        is_channel = is_channel or label(_worded(header)).has("export", "reactive", "register")
        return (without_measure(header) if is_channel else _worded(header)) or header

    return list(map(name, headers, _of_the_table(headers)))


def ask_if_doubtful(headers: list[str], are_meters: bool, file: str) -> None:
    """Beside "Shop 2", "Kosova Export" may be another customer, or what Kosova feeds into the grid."""
    said = {header: label(_worded(header)) for header in headers}
    names = [h for h in headers if said[h].rest and not said[h].is_measure and not said[h].has("other")]
    is_one_meter = any(
        label(h).is_measure and not said[h].rest and not label(h).channel and not said[h].has("other")
        for h in headers
    )
    if not are_meters and (not names or is_one_meter):
        return
    are_codes = are_meters and all(words(_worded(header)) in CHANNEL_CODES for header in headers)
    for header, is_channel in zip(headers, _of_the_table(headers), strict=True):
        own = said[header]
        changes = own.has("export", "reactive", "register") or (own.has_direction and not are_meters)
        is_doubtful = changes and not is_channel and (own.rest or are_meters)
        if is_doubtful or are_codes or (own.has("other") and may_be_name(header)):
            question = msg(
                "“%(name)s” could be a meter's name, or say what is measured. Choose what names the meters.",
                name=shown(header),
            )
            raise Question(file, question, "meter_column", [HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN])
