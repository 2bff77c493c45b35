"""In a table with a column for each meter, whether a word of ours is a channel or part of a name."""

import re
from collections import Counter

from clp.metering.reader.labels import Label, label, without_measure
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN, Question
from clp.metering.reader.vocabulary import CHANNEL_CODES
from portal.tables.cells import shown, words
from portal.text import msg


def _worded(header: str) -> str:
    """Without the units and symbols, which no name has."""
    return without_measure(header, words_too=False)


def _is_plain_name(header: str) -> bool:
    said = label(_worded(header))
    is_marked = label(header).has_direction or label(header).has("other", "status")
    return bool(said.rest) and not said.is_measure and not is_marked


def may_be_name(header: str) -> bool:
    """So "Water Works" and "Max Market", but not "Water" or "Outdoor temperature"."""
    said = label(_worded(header))
    is_quantity = said.has("other") and (not said.has("trade") or re.search(r"[€£$%°³]|m3|/", header))
    return bool(said.rest) and not is_quantity and not said.has("status")


def _of_the_table(headers: list[str]) -> list[bool]:
    """Which headers' words are channels: those of a meter with several columns, or of all the meters."""
    said = [label(_worded(header)) for header in headers]
    columns = Counter(label(_worded(header)).rest for header in set(headers))
    all_directed = not any(map(_is_plain_name, headers)) and sum(own.has_direction for own in said) > 1
    shared = Counter(tag for own in said for tag in own.tags & {"value", "energy", "power", "use", "import"})

    def is_channel(own: Label) -> bool:
        is_shared = any(shared[tag] > max(len(headers) / 2, 1) for tag in own.tags)
        has_twin = bool(own.rest) and columns[own.rest] > 1
        return not own.is_measure or has_twin or is_shared or (own.has_direction and all_directed)

    return list(map(is_channel, said))


def meter_names(headers: list[str]) -> list[str]:
    """A lone "Power Plant" keeps its first word."""

    def name(header: str, is_channel: bool) -> str:
        is_channel = is_channel or label(_worded(header)).has("export", "reactive", "register")
        return (without_measure(header) if is_channel else _worded(header)) or header

    return list(map(name, headers, _of_the_table(headers)))


def _is_one_meters_import(header: str) -> bool:
    said = label(header)
    return said.is_measure and not (said.rest or said.channel or said.has("other"))


def ask_if_doubtful(headers: list[str], are_meters: bool, file: str) -> None:
    """Beside "Shop 2", "Kosova Export" may be another customer, or what Kosova feeds into the grid."""
    if not are_meters and (not any(map(_is_plain_name, headers)) or any(map(_is_one_meters_import, headers))):
        return
    are_codes = are_meters and all(words(_worded(header)) in CHANNEL_CODES for header in headers)
    for header, is_channel in zip(headers, _of_the_table(headers), strict=True):
        said = label(_worded(header))
        if label(header.replace(_worded(header), " ")).has_direction:
            # An OBIS code or A- bears the word out.
            continue
        if are_meters:
            is_doubtful = are_codes or (said.has("export", "reactive", "register") and not is_channel)
        else:
            is_doubtful = said.has_direction or (said.has("reactive", "register") and bool(said.rest))
        if is_doubtful or (said.has("other") and may_be_name(header)):
            question = msg(
                "“%(name)s” could be a meter's name, or say what is measured. Choose what names the meters.",
                name=shown(header),
            )
            raise Question(file, question, "meter_column", [HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN])
