"""What the rows above the header, and the names of file and sheet, say of the readings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from clp.metering.reader.head import is_coded_date, kind_of
from clp.metering.reader.labels import MEASURE_TAGS, Label, label
from clp.metering.reader.vocabulary import ACTIVE, FILE_EXPORT, PREPOSITIONS
from portal.calendar.calc import parse_zone
from portal.errors import InputError
from portal.tables.cells import plain, words
from portal.tables.dates import month_number

Rows = list[list[str]]
OWNERS = ("point", "meter", "customer")
_CODE = re.compile(
    r"(?<![\w.,+/-])(?:[A-Z]{1,6}-?\d{4}|\d{6}|\d\d[A-Z][A-Z\d-]{4}[A-Z\d-]{8})[A-Z\d]*(?![\w/-]|[.,]\d)"
)
_KEY_AND_VALUE = re.compile(r"([^:=]+)[:=] *(\S.*)")
_WORDS_AND_CODE = re.compile(r"(\D+) (\S*\d{3}\S*)")
_LENGTH = re.compile(r"(?:pt)?(?P<count>\d{1,4}) ?(?:(?P<hours>h|hours?|ore)|m|min[a-z]*|(?P<days>d|days?))?")
_NOT_OF_METERS = ("time", "start", "end", "period", "year", "other", "bookkeeping", "total", "name", "rate")


def pairs(titles: Rows) -> Iterator[tuple[Label, str]]:
    """Each "key: value" in the titles, whether in one cell, side by side, or one under the other."""
    for index, row in enumerate(titles):
        places = [column for column, cell in enumerate(row[:40]) if plain(cell)]
        cells = [plain(row[column]) for column in places]
        if index + 1 < len(titles):
            below = titles[index + 1]
            under = [(label(row[column]), plain(below[column])) for column in places]
            if len(cells) > 1 and all(key.tags and not key.rest for key, _value in under):
                yield from under
            elif len(cells) > 2 and not re.search(r"\d|:", "".join(cells)):
                yield from ((key, value) for key, value in under if re.search(r"\d", value))
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            if pair := _KEY_AND_VALUE.fullmatch(cell) or _WORDS_AND_CODE.fullmatch(cell):
                yield label(pair[1]), pair[2]
            elif following:
                yield label(cell), following


def meter_in(titles: Rows) -> str | None:
    """The meter that the titles name under a word that we know."""
    for owner in OWNERS:
        for key, value in pairs(titles):
            is_owner = key.has(owner) and not (key.is_measure or key.has("kind", "name", "time", "other"))
            if is_owner and not key.rest and value and kind_of(value) in ("text", "number"):
                return value
    return None


def code_in(text: str) -> str | None:
    """The longest word that looks like a metering point's code, and not like a date or a figure."""
    codes = [code for code in _CODE.findall(text) if not (code.isdigit() and is_coded_date(code[:8]))]
    return max(codes, key=len, default=None)


def _codes(titles: Rows) -> Iterator[tuple[Label, str]]:
    """Each code in the titles, with the words before it."""
    for row in titles:
        cells = [plain(cell) for cell in row[:40] if plain(cell)]
        for before, cell in zip(["", *cells], cells, strict=False):
            if code := code_in(cell):
                key = label(cell.partition(code)[0].strip() or before)
                is_figure = code.isdigit() and code[0] != "0" and len(code) < 10 and key.is_measure
                if key.has(*OWNERS) or not (is_figure or key.has(*_NOT_OF_METERS)):
                    yield key, code


class Titled(NamedTuple):
    """A meter's name from the titles. It `is_weak` where several points may have it."""

    name: str
    is_weak: bool


def titled_meter(titles: Rows, file_name: str) -> Titled | None:
    """The meter that the titles name, under any word.

    A code under words that we lack goes before a customer's number and the file's name.
    """
    codes = list(_codes(titles))
    known = meter_in(titles)
    customers = {
        value for key, value in pairs(titles) if key.has("customer") and not key.has("point", "meter")
    }
    if known and known not in customers:
        return Titled(known, is_weak=False)
    for owner in ("point", "meter"):
        if code := next((code for key, code in codes if key.has(owner)), None):
            return Titled(code, is_weak=False)
    others = [code for key, code in codes if not key.has("customer") and len(code) >= len(known or "")]
    others = [code for code in others if code in stem_of(file_name)] or others
    name = max(others, key=len, default=known) or next((code for _, code in codes), None)
    return Titled(name, is_weak=True) if name else None


def speaks_of_export(row: list[str]) -> bool:
    """Whether a title is about the file, as "Energy export" is, unlike "Active export"."""
    cells = [plain(cell) for cell in row[:40] if plain(cell)]
    if len(cells) != 1 or not label(cells[0]).has("energy", "power", "value"):
        return False
    title_words = {*words(cells[0]).split()}
    is_channel = label(cells[0]).has("kind", "reactive", "obis register") or label(cells[0]).usual_unit
    return (
        bool(title_words & FILE_EXPORT)
        and not is_channel
        and not any(word.startswith(ACTIVE) for word in title_words)
    )


def _stated_units(titles: Rows) -> set[str]:
    """The units that stand beside or under the word "unit"."""
    meanings = []
    for row, below in zip(titles, [*titles[1:], []], strict=False):
        for column, key in enumerate(row[:40]):
            if label(key) == Label(frozenset({"unit"})):
                beside_and_under = [*row[column + 1 : column + 2], *below[column : column + 1]]
                meanings += [label(cell) for cell in beside_and_under]
    return {meaning.unit for meaning in meanings if meaning.unit and not meaning.rest}


def _states_export(titles: Rows) -> bool:
    """Whether the channel is named as export, or a field says just "Production", and none the opposite."""
    channels = [label(value) for key, value in pairs(titles) if key.has("channel")]
    if directions := [channel for channel in channels if channel.has_direction]:
        return all(channel.has("export") and not channel.has("import") for channel in directions)
    fields = [cell for row in titles if sum(map(bool, row[:40])) > 1 for cell in row[1:40]]
    directed = [cell for cell in fields if label(cell).has_direction]
    return bool(directed) and all(
        label(cell) == Label(frozenset({"export"})) and not words(cell).startswith(tuple(FILE_EXPORT))
        for cell in directed
    )


def _surely_measures(meaning: Label) -> bool:
    """Not so a bare "Export", which in a title mostly speaks of the file."""
    is_reactive = meaning.has("reactive") and not meaning.rest
    return bool(meaning.unit) or meaning.has("energy", "power", "obis register") or is_reactive


def measure_in(titles: Rows, column: int) -> Label:
    """What the titles say of a column's unit and channel.

    The cells above the column go before the others. A row like "Contracted power: 10 kW" says nothing.
    """
    above: list[Label] = []
    anywhere: list[Label] = []
    for row in titles:
        cells = [plain(cell) for cell in row if plain(cell)][:40]
        has_figure = any(kind_of(cell) == "number" or re.search(r"\d ?[kM]?W", cell) for cell in cells)
        if has_figure or any(label(cell).has("other", "aside") for cell in cells):
            continue
        meanings = [label(cell) for cell in [row[column], *cells]]
        if speaks_of_export(row):
            meanings = [replace(meaning, tags=meaning.tags - {"export"}) for meaning in meanings]
        above.append(meanings[0])
        anywhere += meanings[1:]

    units = (
        {meaning.unit for meaning in above if meaning.unit}
        or {meaning.unit for meaning in anywhere if meaning.unit}
        or _stated_units(titles)
    )
    nearest = above if any(meaning.is_measure for meaning in above) else anywhere
    sure = [meaning for meaning in nearest if _surely_measures(meaning)]
    # Only what all of them agree on counts.
    tag_sets = [tags for meaning in sure if (tags := meaning.tags & (MEASURE_TAGS | {"obis register"}))]
    tags = frozenset.intersection(*tag_sets) if tag_sets else frozenset()
    if any(meaning.has("export") and (meaning.rest or meaning.has("filler", "use")) for meaning in sure):
        tags -= {"export"}
    if not tags & {"import", "use"} and _states_export(titles):
        tags |= {"export"}
    usual_unit = next((meaning.usual_unit for meaning in sure if meaning.usual_unit), None)
    return Label(tags, "", units.pop() if len(units) == 1 else None, usual_unit)


def zone_in(text: str) -> str | None:
    """UTC, a fixed offset from it or Eastern European time, named in a header."""
    utc = re.search(
        r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?([+-] ?\d\d?(?::\d\d)?)?|(?<=[a-z])(?-i:U)tc$", text
    )
    if not utc:
        return "Europe/Athens" if re.search(r"\bEES?T\b", text) else None
    # "GMT/BST" is a clock with summer time.
    if "bst" in text.lower():
        return None
    offset = utc[1] or "UTC"
    return _valid(offset.replace(" ", ""))


def _valid(zone: str) -> str | None:
    try:
        parse_zone(zone)
    except InputError:
        return None
    return zone


def zone_named(text: str) -> str | None:
    """A zone that a text names in full, such as Europe/Belgrade."""
    name = re.search(r"[A-Z][a-z]+/[A-Za-z_]+", text)
    return _valid(name[0]) if name else None


def says_winter_time(rows: Rows) -> bool:
    """Whether the rows speak of standard or winter time, and not of summer time too."""
    tags = {tag for row in rows for cell in row[:40] for tag in label(cell).tags}
    return "winter time" in tags and "summer time" not in tags


def zone_in_titles(titles: Rows) -> str | None:
    """The zone under a key such as "Time zone", or in a remark such as "All times in UTC"."""
    for key, value in pairs(titles):
        if not key.has("zone"):
            continue
        if zone := zone_named(value):
            return zone
        # "(UTC+01:00) Belgrade" names a clock with summer time, not an offset.
        is_bare_offset = re.fullmatch(r"(?i)(utc|gmt)?[ +\-\d:]*", value)
        if is_bare_offset and (zone := zone_in(value)):
            return zone
    for remark in _remarks(titles):
        is_about_time = label(re.sub("(?i)utc|gmt", "", remark)).has("time")
        is_denied = re.search(r"(?i)\b(lo[ck]al\w*|not)\b", remark)
        if is_about_time and not is_denied and re.search(r"(?i)(utc|gmt)[).]*$", remark):
            return zone_in(remark)
    return None


def _remarks(titles: Rows) -> list[str]:
    """The rows without figures, which cannot be about one date or time."""
    rows = (" ".join(filter(None, map(plain, row[:40]))) for row in titles)
    return [text for text in rows if text and not re.search(r"\d", text)]


def side_in(titles: Rows) -> str | None:
    """Which end the stamps name, from a remark such as "Timestamps mark the end of the interval"."""
    for text in _remarks(titles):
        # "To", "from" and their kin are in any sentence.
        meaning = label(" ".join(word for word in words(text).split() if word not in PREPOSITIONS))
        if meaning.has("time") and meaning.has("period") and meaning.has("start") != meaning.has("end"):
            return "start" if meaning.has("start") else "end"
    return None


def minutes_in(text: str) -> int | None:
    """An interval's length in minutes, written as 15, 15 min, PT15M, 1h, P1D or 00:15."""
    text = words(text)
    if text == "p1d":
        return 1440
    if clock := re.fullmatch(r"0?([01]) (\d\d)(?: 00)?", text):
        return int(clock[1]) * 60 + int(clock[2])
    length = _LENGTH.fullmatch(text)
    if not length:
        return None
    count = int(length["count"])
    if length["hours"]:
        return count * 60
    if length["days"]:
        return count * 1440
    return count


def interval_in(titles: Rows) -> int | None:
    """The intervals' length in minutes, if the titles state a usual one."""
    stated = (minutes_in(value) for key, value in pairs(titles) if key.has("period"))
    return next((minutes for minutes in stated if minutes in (1, 5, 10, 15, 30, 60)), None)


def date_in(titles: Rows, sheet: str) -> str | None:
    """The one day that a table of times is about."""
    cells = [cell for row in titles for cell in row[:40] if not label(row[0]).has("bookkeeping")]
    cells += [value for key, value in pairs(titles) if not key.has("bookkeeping")]
    dates = {plain(cell) for cell in [*cells, sheet] if kind_of(cell) == "date"}
    return dates.pop() if len(dates) == 1 else None


def names_a_meter(sheet: str) -> bool:
    """Whether a sheet's name can be a meter's. Not so for Sheet1, Janar 2025 or A+."""
    meaning = label(sheet)
    rest = [word for word in meaning.rest.split() if not month_number(word.rstrip("0123456789"))]
    if kind_of(sheet) == "date" or re.fullmatch(r"(?:(?:20\d\d|\d\d?) ?){0,2}", " ".join(rest)):
        return meaning.has(*OWNERS) and bool(rest)
    return not label(re.sub(r"\d+$", "", sheet)).has("sheet")


def stem_of(file_name: str) -> str:
    """A file's name without its folders and endings."""
    name = PurePosixPath(file_name.replace("\\", "/")).name
    return re.sub(r"(?i)(\.(csv|txt|tsv|dat|xls[xmb]?|ods|gz|zip))+$", "", name) or name
