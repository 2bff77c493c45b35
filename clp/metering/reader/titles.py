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
_NOT_OF_METERS = ("time", "start", "end", "period", "year", "other", "bookkeeping", "total", "name", "rate")


def pairs(titles: Rows) -> Iterator[tuple[Label, str]]:
    """Each "key: value", whether in one cell or two."""
    for i, row in enumerate(titles):
        places = [c for c, cell in enumerate(row[:40]) if plain(cell)]
        cells = [plain(row[c]) for c in places]
        under = [(label(row[c]), plain(below[c])) for below in titles[i + 1 : i + 2] for c in places]
        if len(cells) > 1 and all(key.tags and not key.rest for key, _ in under):
            yield from under
        elif len(cells) > 2 and not re.search(r"\d|:", "".join(cells)):
            yield from ((key, value) for key, value in under if re.search(r"\d", value))
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            if found := re.fullmatch(r"([^:=]+)[:=] *(\S.*)", cell) or re.fullmatch(
                r"(\D+) (\S*\d{3}\S*)", cell
            ):
                yield label(found[1]), found[2]
            elif following:
                yield label(cell), following


def meter_in(titles: Rows) -> str | None:
    for owner in OWNERS:
        for key, value in pairs(titles):
            plainly = key.has(owner) and not (key.is_measure or key.has("kind", "name", "time", "other"))
            if plainly and not key.rest and value and kind_of(value) in ("text", "number"):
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
    """As `meter_in`. A code under words that we lack goes before a customer's number and the file's name."""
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
    """A title such as "Energy export" is about the file, unlike "Active export" or "Channel: export"."""
    cells = [plain(cell) for cell in row[:40] if plain(cell)]
    if len(cells) != 1 or not label(cells[0]).has("energy", "power", "value"):
        return False
    said = {*words(cells[0]).split()}
    is_channel = label(cells[0]).has("kind", "reactive", "obis register") or label(cells[0]).usual_unit
    return bool(said & FILE_EXPORT) and not is_channel and not any(word.startswith(ACTIVE) for word in said)


def _stated_units(titles: Rows) -> set[str]:
    """What stands beside or under the word "unit"."""
    found = [
        label(cell)
        for row, below in zip(titles, [*titles[1:], []], strict=False)
        for c, key in enumerate(row[:40])
        if label(key) == Label(frozenset({"unit"}))
        for cell in (*row[c + 1 : c + 2], *below[c : c + 1])
    ]
    return {said.unit for said in found if said.unit and not said.rest}


def _states_export(titles: Rows) -> bool:
    """A channel's name, or a field that says "Production" and no more, where none says the opposite."""
    if stated := [
        label(value) for key, value in pairs(titles) if key.has("channel") and label(value).has_direction
    ]:
        return all(said.has("export") and not said.has("import") for said in stated)
    fields = [cell for row in titles if sum(map(bool, row[:40])) > 1 for cell in row[1:40]]
    directed = [cell for cell in fields if label(cell).has_direction]
    return bool(directed) and all(
        label(cell) == Label(frozenset({"export"})) and not words(cell).startswith(tuple(FILE_EXPORT))
        for cell in directed
    )


def measure_in(titles: Rows, column: int) -> Label:
    """From the cells above the column, else from any; but not from "Contracted power: 10 kW"."""
    own: list[Label] = []
    anywhere: list[Label] = []
    for row in titles:
        cells = [plain(cell) for cell in row if plain(cell)]
        is_figure = any(kind_of(cell) == "number" or re.search(r"\d ?[kM]?W", cell) for cell in cells[:40])
        if not is_figure and not any(label(cell).has("other", "aside") for cell in cells[:40]):
            idle = {"export"} if speaks_of_export(row) else set()
            meant = [replace(said, tags=said.tags - idle) for said in map(label, [row[column], *cells[:40]])]
            own += meant[:1]
            anywhere += meant[1:]
    units = {said.unit for said in own if said.unit} or {said.unit for said in anywhere if said.unit}
    units = units or _stated_units(titles)
    # "Export" in a title mostly speaks of the file, so it counts only beside a word for energy.
    sure = [
        said
        for said in (own if any(said.is_measure for said in own) else anywhere)
        if said.unit
        or said.has("energy", "power", "obis register")
        or (said.has("reactive") and not said.rest)
    ]
    tags = frozenset.intersection(
        *[found for said in sure if (found := said.tags & (MEASURE_TAGS | {"obis register"}))]
        or [frozenset()]
    )
    if any(said.has("export") and (said.rest or said.has("filler", "use")) for said in sure):
        tags -= {"export"}
    if not tags & {"import", "use"} and _states_export(titles):
        tags |= {"export"}
    usual_unit = next((said.usual_unit for said in sure if said.usual_unit), None)
    return Label(tags, "", units.pop() if len(units) == 1 else None, usual_unit)


def zone_in(text: str) -> str | None:
    """UTC, a fixed offset from it or Eastern European time, named in a header."""
    found = re.search(
        r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?([+-] ?\d\d?(?::\d\d)?)?|(?<=[a-z])(?-i:U)tc$", text
    )
    if not found and re.search(r"\bEES?T\b", text):
        return "Europe/Athens"
    return _valid((found[1] or "UTC").replace(" ", "")) if found and "bst" not in text.lower() else None


def _valid(zone: str) -> str | None:
    try:
        parse_zone(zone)
    except InputError:
        return None
    return zone


def zone_named(text: str) -> str | None:
    found = re.search(r"[A-Z][a-z]+/[A-Za-z_]+", text)
    return _valid(found[0]) if found else None


def says_winter_time(rows: Rows) -> bool:
    said = [label(cell) for row in rows for cell in row[:40]]
    return any(own.has("winter time") for own in said) and not any(own.has("summer time") for own in said)


def zone_in_titles(titles: Rows) -> str | None:
    for key, value in pairs(titles):
        # "(UTC+01:00) Belgrade" names a clock with summer time, not an offset.
        bare = re.fullmatch(r"(?i)(utc|gmt)?[ +\-\d:]*", value)
        if key.has("zone") and (zone := zone_named(value) or (zone_in(value) if bare else None)):
            return zone
    said = (text for text in _remarks(titles) if label(re.sub("(?i)utc|gmt", "", text)).has("time"))
    said = (text for text in said if not re.search(r"(?i)\b(lo[ck]al\w*|not)\b", text))
    return next((zone_in(text) for text in said if re.search(r"(?i)(utc|gmt)[).]*$", text)), None)


def _remarks(titles: Rows) -> list[str]:
    """The rows without figures, which cannot be about one date or time."""
    rows = (" ".join(filter(None, map(plain, row[:40]))) for row in titles)
    return [text for text in rows if text and not re.search(r"\d", text)]


def side_in(titles: Rows) -> str | None:
    """From a remark such as "Timestamps mark the end of the interval"."""
    for text in _remarks(titles):
        # "To", "from" and their kin are in any sentence.
        said = label(" ".join(word for word in words(text).split() if word not in PREPOSITIONS))
        if said.has("time") and said.has("period") and said.has("start") != said.has("end"):
            return "start" if said.has("start") else "end"
    return None


def minutes_in(text: str) -> int | None:
    """An interval's length, written as 15, 15 min, PT15M, 1h or 00:15."""
    found = re.fullmatch(
        r"(?:pt)?(\d{1,4}) ?(?:(h|hours?|ore)|m|min[a-z]*|(d|days?))?|p(1)d|0?([01]) (\d\d)(?: 00)?",
        words(text),
    )
    if not found:
        return None
    if found[5]:
        return int(found[5]) * 60 + int(found[6])
    return int(found[1] or found[4]) * (60 if found[2] else 1440 if found[3] or found[4] else 1)


def interval_in(titles: Rows) -> int | None:
    found = (minutes_in(value) for key, value in pairs(titles) if key.has("period"))
    return next((minutes for minutes in found if minutes in (1, 5, 10, 15, 30, 60)), None)


def date_in(titles: Rows, sheet: str) -> str | None:
    """The one day that a table of times is about."""
    cells = [cell for row in titles for cell in row[:40] if not label(row[0]).has("bookkeeping")]
    cells += [value for key, value in pairs(titles) if not key.has("bookkeeping")]
    dates = {plain(cell) for cell in [*cells, sheet] if kind_of(cell) == "date"}
    return dates.pop() if len(dates) == 1 else None


def names_a_meter(sheet: str) -> bool:
    """Not so for Sheet1, Janar 2025 or A+."""
    said = label(sheet)
    rest = [word for word in said.rest.split() if not month_number(word.rstrip("0123456789"))]
    if kind_of(sheet) == "date" or re.fullmatch(r"(?:(?:20\d\d|\d\d?) ?){0,2}", " ".join(rest)):
        return said.has(*OWNERS) and bool(rest)
    return not label(re.sub(r"\d+$", "", sheet)).has("sheet")


def stem_of(file_name: str) -> str:
    name = PurePosixPath(file_name.replace("\\", "/")).name
    return re.sub(r"(?i)(\.(csv|txt|tsv|dat|xls[xmb]?|ods|gz|zip))+$", "", name) or name
