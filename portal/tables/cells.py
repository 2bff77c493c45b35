"""Every cell travels as text. A workbook's numbers and dates carry a mark, since they need no guessing."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

NUMBER_MARK = "\x01"
DATE_MARK = "\x02"
SPACES = " \0\t\r\n\xa0\u202f\u2009\u200b\ufeff"
BLANKS = ("", "-", "--", "---", "–", "—", "null", "n/a", "na", "n.a.", "#n/a", "nan", "none", "\\n", "?")
_TOTAL = (
    r"(grand |sub ?)?(totals?|totali|totale|sum|summe|suma|somme|gjithsejt?|shuma|ukupno|svega|zbir|"
    r"skupaj|gesamt|gesamtsumme|totaal|razem|celkem|yhteensa)"
)
_SUMMARY = rf"({_TOTAL}|average|mesatarja|prosek|mittelwert|minimum|maximum|min|max)( .*)?|.* {_TOTAL}"
_CYRILLIC = "абвгдђежзијклљмнњопрстћуфхцчџшђ"
_LATIN = "a b v g d dj e z z i j k l lj m n nj o p r s t c u f h c c dz s dj"
_SPELLING = str.maketrans(dict(zip(_CYRILLIC, _LATIN.split(), strict=True)) | {"đ": "dj", "ł": "l", "ø": "o"})


def plain(cell: str) -> str:
    """The cell as its user sees it."""
    cell = cell.strip(SPACES).lstrip(NUMBER_MARK + DATE_MARK)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell


def shown(cell: str) -> str:
    """The cell as a message can quote it: printable, and at most 60 characters long."""
    text = "".join(letter if letter.isprintable() else " " for letter in plain(cell)[:61])
    if len(text) > 60:
        return text[:59] + "…"
    return text


def fold(text: str) -> str:
    """The text in lower case, in Latin letters and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_SPELLING))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """What two spellings of one label share: `Annual_kWh ` gives `annual kwh`."""
    return " ".join(re.findall(r"[^\W_]+", fold(plain(text)[:300])))


def is_total(cell: str) -> bool:
    """Whether the cell is nothing but a word for a total. "Total Kosova" may be a customer."""
    return bool(re.fullmatch(_TOTAL, words(cell)))


def is_summary(cell: str) -> bool:
    """Whether the cell is like "Total for January" or "Maximum". Ask only of rows that cannot be data."""
    return bool(re.fullmatch(_SUMMARY, words(cell)))


def flags(array: pa.Array) -> NDArray[np.bool_]:
    """Arrow's booleans as NumPy's, with False for null."""
    return array.fill_null(False).to_numpy(zero_copy_only=False)


def trimmed(cells: pa.Array) -> pa.Array:
    """The cells without padding, and without the ="…" that keeps Excel from changing a value."""
    cells = pc.utf8_trim(cells, SPACES)
    if pc.any(pc.starts_with(cells, '="')).as_py():
        cells = pc.utf8_trim(pc.replace_substring_regex(cells, r'^="(.*)"$', r"\1"), SPACES)
    return cells


def filled_down(last: pa.Array, cells: pa.Array) -> pa.Array:
    """Each empty cell takes the text above it, as in a merged cell. `last` stands above the first."""
    texts = pa.concat_arrays([last, cells])
    return pc.fill_null_forward(pc.if_else(pc.equal(texts, ""), None, texts)).fill_null("")[1:]


def blank(cells: pa.Array) -> NDArray[np.bool_]:
    """Which trimmed cells say that there is no value."""
    return flags(pc.is_in(pc.ascii_lower(cells), pa.array(BLANKS)))


def distinct(cells: pa.Array) -> tuple[NDArray[np.int32], pa.Array]:
    """The place of every cell among the different texts, and those texts."""
    encoded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary


def as_text(cells: pa.Array) -> pa.Array:
    """Trimmed cells without marks, and without the apostrophe that our own CSV puts before a formula."""
    cells = pc.utf8_ltrim(cells, NUMBER_MARK + DATE_MARK)
    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pc.replace_substring_regex(cells, r"^'([=+@\-]|\d+$)", r"\1")
    return cells


def spoilt_identifiers(cells: pa.Array) -> NDArray[np.bool_]:
    """Which trimmed cells a spreadsheet made a date of, or rounded to 1.23E+17."""
    pattern = rf"^({DATE_MARK}|{NUMBER_MARK}(\d{{16,}}|.*e\+)|\d([.,]\d+)?[eE]\+\d+$)"
    return flags(pc.match_substring_regex(cells, pattern))


def as_identifiers(cells: pa.Array) -> pa.Array:
    """Cells as codes: as `as_text`, and a long number that went through a float loses its `.0`."""
    cells = as_text(cells)
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = pa.array([unicodedata.normalize("NFC", text) for text in cells.to_pylist()], pa.string())
    if pc.any(pc.ends_with(cells, ".0")).as_py():
        cells = pc.replace_substring_regex(cells, r"^(\d+)\.0$", r"\1")
    return cells
