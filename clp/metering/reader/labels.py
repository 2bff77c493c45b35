"""What a header, a title or a cell such as "Active Import (kW)" says."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from clp.metering.calc.spans import Channel
from clp.metering.reader.mapping import TIME_ROLES, VALUE_ROLES, Role
from clp.metering.reader.vocabulary import (
    HOUR,
    OBIS_OTHERS,
    OBIS_PROCESSING,
    OBIS_QUANTITIES,
    PER_UNIT,
    SYMBOLS,
    UNIT_PREFIXES,
    WATT,
    WORDS,
)
from portal.tables.cells import fold, plain

_OBIS = re.compile(
    r"(?<![\d.])(?:\d-\d+:|[01]\.\d\.)?(\d\d?)\.(\d\d?)\.(\d)(?:[*.]255)?(?: [A-Z]\.\d\d)?(?![\d.])"
)
_UNIT = re.compile(
    r"(?i:[kmg](?:wh|varh)(?:/h\b)?|(?<![a-z])(?:wh|varh|k?var|mvar|kw)(?![a-z])"
    r"|(?<![^\W_])m?w(?![^\W_]|[-_ ]?\d))|(?<=[a-z])(?:[kK][wW]|Wh|MW)(?![a-z])"
)
# "K Wh" is not Wh, and "kW·h" is not kW.
_SPACED_UNIT = re.compile(r"(?i)(?<![^\W_])[kmg][ _]?(?:w|v ?a ?r)(?:[ _.·⋅*-]?h(?:rs?|ours?)?)?(?![a-z])")
_SPELT_UNIT = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:({UNIT_PREFIXES['k']})|({UNIT_PREFIXES['M']}))[ -]?)?"
    rf"({WATT})(?:[ .·⋅*-]?({HOUR}))?(?![^\W_])"
)
_SYMBOL = re.compile(r"(?<![^\W_])(?:([aprq]) ?([+\-−])|([+\-−])([aprq]))(?![^\W_])", re.IGNORECASE)
# "Energy (-)", "kWh+" and "-kWh", and "Ea+" for A+.
_SIGNED = re.compile(
    r"\(([+-])\)$|\(([+-])\)(?= *[(\[]?[kM]?W)|(?<=Wh)([+-])$|^([+-])(?=[kM]?Wh?$)|\b[EW](?=[ar][+-](?!\w))"
)
_SCALED = re.compile(
    r"(?i:(?<![^\W_])[x×*] ?10+\b|(?:\b0[.,]0*1|[(\[] ?10+|\b1/10+) ?[km]?wh?\b"
    r"|wh? ?/ ?10+\b(?! ?min))|\bmWh?\b"
)
_PER_UNIT = re.compile(rf"(?i)(?<![^\W_])(?:{PER_UNIT}) ?/ ?[km]wh")
_CYRILLIC_SYMBOLS = str.maketrans("АРаp", "ARap")
MEASURE_TAGS = frozenset({"value", "energy", "power", "use", "import", "export", "reactive", "register"})
KILO = {"k": 1.0, "m": 1e3, "g": 1e6}


@dataclass(frozen=True)
class Label:
    """What a text means, as `tags` from the vocabulary.

    `rest` holds the words that mean nothing to us. `unit` is written in the text, and `usual_unit` is that
    of a symbol such as A+. Units are in lower case, and W stands for var too.
    """

    tags: frozenset[str] = frozenset()
    rest: str = ""
    unit: str | None = None
    usual_unit: str | None = None

    def has(self, *tags: str) -> bool:
        return not self.tags.isdisjoint(tags)

    @property
    def is_measure(self) -> bool:
        return bool(self.unit or self.tags & MEASURE_TAGS)

    @property
    def has_direction(self) -> bool:
        return self.has("import", "export", "use")

    @property
    def channel(self) -> Channel:
        is_export = self.has("export") and not self.has("import")
        if self.has("reactive"):
            return Channel.REACTIVE_EXPORT if is_export else Channel.REACTIVE_IMPORT
        return Channel.ACTIVE_EXPORT if is_export else Channel.ACTIVE_IMPORT

    @property
    def is_register(self) -> bool:
        """OBIS 1.8.0 also labels the use that was worked out from that register."""
        return self.has("register") or (self.has("obis register") and not self.has("use"))

    @property
    def is_power(self) -> bool:
        if self.unit:
            return not self.unit.endswith("h")
        return self.has("power") and not self.has("energy")

    def over(self, general: "Label") -> "Label":
        """This label, completed by a more general one."""
        tags = general.tags
        if self.has_direction:
            tags -= {"import", "export"}
        if self.usual_unit == "kwh" and general.has("power") and not general.has("energy"):
            # A+ in a column of power names only the channel.
            return Label(self.tags - {"energy"} | tags, self.rest, self.unit or general.unit, "kw")
        return Label(
            self.tags | tags, self.rest, self.unit or general.unit, self.usual_unit or general.usual_unit
        )


def kilo_per(unit: str) -> float:
    """The factor from a unit such as "wh" or "mw" to kWh or kW."""
    return KILO.get(unit[0], 1e-3)


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    def pattern(entries: str) -> re.Pattern[str]:
        ordered = sorted(entries.split(), key=len, reverse=True)
        return re.compile(r"\b(?:" + "|".join(ordered).replace("*", r"\w*").replace("_", " ") + r")\b")

    return {tag: pattern(entries) for tag, entries in WORDS.items()}


def _as_symbol(unit: re.Match[str]) -> str:
    """A unit that is spelt out, as its symbol. Also a Cyrillic к before a Latin Wh, which looks like kWh."""
    kilo, mega, watt, hour = unit.groups()
    # Alone, these are also names and a tax.
    if not (kilo or mega or hour) and watt.lower() in ("w", "watt", "vat", "vata"):
        return unit[0]
    symbol = "Wh" if hour else "W"
    if kilo:
        return f"k{symbol}"
    if mega:
        return f"M{symbol}"
    return symbol


def _as_direction(sign: re.Match[str]) -> str:
    if "+" in sign[0]:
        return " import "
    if "-" in sign[0]:
        return " export "
    return ""


def _without_gaps(unit: re.Match[str]) -> str:
    """ "k W hours" as "kWh"."""
    return re.sub(r"(?i)[\W_]|(?<=h).*", "", unit[0])


def _obis_tags(text: str) -> set[str]:
    """What the OBIS codes in a text say, such as 1.8.0 for the register of active import."""
    tags: set[str] = set()
    for code in _OBIS.finditer(text):
        quantity_number, processing_number, tariff = code.groups()
        quantity = OBIS_QUANTITIES.get(int(quantity_number))
        processing = OBIS_PROCESSING.get(int(processing_number))
        if not quantity or not processing:
            tags.update(OBIS_OTHERS.get(".".join(code.groups()), "other").split(", "))
            continue
        tags.update(quantity.split())
        tags.add("obis register" if processing == "register" else processing)
        if tariff != "0":
            tags.add("tariff")
    return tags


def _word_tags(text: str) -> tuple[set[str], str]:
    """The tags of the words that the vocabulary knows, and the other words."""
    camel_case_parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = " ".join(re.findall(r"[^\W_]+", fold(camel_case_parted)))
    tags = set()
    rest = list(text)
    for tag, pattern in _patterns().items():
        for word in pattern.finditer(text):
            is_letter = len(word[0]) == 1
            # A letter is a status only by itself: "E" is an estimate, but "E matur" is Albanian for measured.
            if not is_letter or len(text) == 1 or tag not in ("measured", "estimated"):
                tags.add(tag)
            # The letter that ends "Meter E" is no word.
            if not (is_letter and 0 < word.start() == len(text) - 1):
                rest[word.start() : word.end()] = " " * len(word[0])
        if tag == "point" and tag in tags:
            # "Point of energy supply" says nothing of energy.
            text = "".join(rest)
    return tags, " ".join("".join(rest).split())


@lru_cache(maxsize=50_000)
def label(cell: str) -> Label:
    """What a text means. OBIS codes, units, symbols and words are taken out of it in that order."""
    text = unicodedata.normalize("NFKC", plain(cell)[:200])
    tags = _obis_tags(text)

    is_scaled = _SCALED.search(text)
    text = _SIGNED.sub(_as_direction, text)
    text = _OBIS.sub(" ", text)
    text = _SPELT_UNIT.sub(_as_symbol, text)
    text = _SPACED_UNIT.sub(_without_gaps, text)
    units = [unit.lower() for unit in _UNIT.findall(text)]
    if _PER_UNIT.search(text):
        tags.add("other")
    text = _UNIT.sub(" ", text)
    if units and "var" in units[0]:
        tags.add("reactive")
    if is_scaled:
        # "kWh x 1000" may mean either way round, and mW may be meant as MW, so the unit is asked for.
        tags.add("energy" if units else "value")
        units = []

    usual_unit = None
    if symbol := _SYMBOL.search(text.translate(_CYRILLIC_SYMBOLS)):
        letter = symbol[1] or symbol[4]
        meaning, usual_unit = SYMBOLS[letter.lower()]
        tags.update(meaning.split())
        tags.add("import" if "+" in symbol[0] else "export")
        text = f"{text[: symbol.start()]} {text[symbol.end() :]}"
    if "°" in text or "€" in text or "£" in text:
        tags.add("other")

    word_tags, rest = _word_tags(text)
    tags |= word_tags
    # "Current" by itself is in amperes, but "current reading" is the latest one.
    if "current" in tags and not (units or tags & {"use", "energy", "power", "register", "obis register"}):
        tags.add("other")
    if usual_unit == "kwh" and "power" in tags:
        tags = tags - {"energy"}
        usual_unit = "kw"
    unit = units[0].replace("var", "w").replace("h/h", "") if units else None
    return Label(frozenset(tags), rest, unit, usual_unit)


def label_of_role(role: Role, header: Label) -> Label:
    """What a column says once it has a role. Its header still gives what the role leaves open."""
    if role.kind in TIME_ROLES:
        sides = frozenset() if role.kind in ("start", "end") else header.tags & {"start", "end"}
        return Label(sides | {"time" if role.kind == "date" else role.kind})
    if role.kind and role.kind not in VALUE_ROLES:
        tag = {"meter": "point", "channel": "kind", "ignore": "other"}.get(role.kind, role.kind)
        return Label(frozenset({tag, *(header.tags & {"status word"})}))
    tags = set(header.tags)
    if role.kind:
        tags &= {"energy", "power", "register", "obis register"}
        tags |= {"import", "estimated"} if role.kind == "estimate" else {"mapped", *role.kind.split("-")}
    if role.is_register:
        tags.add("register")
    if role.unit:
        tags.add("given unit")
    return Label(
        frozenset(tags), "" if role.kind else header.rest, role.unit or header.unit, header.usual_unit
    )


@lru_cache(maxsize=50_000)
def without_measure(header: str, *, words_too: bool = True) -> str:
    """The meter in a header such as "00123 A+ (kWh)" or, with `words_too`, "00123 import"."""

    def kept(piece: re.Match[str]) -> str:
        meaning = label(piece[0])
        # "Value" in "Value_17" is part of the name.
        is_stem = (
            meaning.tags == {"value"} and not meaning.unit and re.match(r"_\d", piece.string[piece.end() :])
        )
        if not words_too and piece[0].isalpha() and not meaning.unit:
            return piece[0]
        if meaning.is_measure and not meaning.rest and not is_stem:
            return ""
        return piece[0]

    text = re.sub(r"[(\[][^)\]]*[)\]]|^[+-][APRQ](?=/)|[^\s_]+", kept, plain(header))
    return " ".join(text.split()).strip(" _-:,|/") if text != plain(header) else text
