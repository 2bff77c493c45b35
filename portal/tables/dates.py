"""One written date or time of day."""

import re
from datetime import date
from functools import lru_cache

from portal.tables.cells import NUMBER_MARK, fold, plain

DAY_S = 86_400
EPOCH = date(1970, 1, 1).toordinal()
EXCEL_EPOCH_DAYS = 25_569
# Albanian, Serbian, English, German, Italian, Spanish, Portuguese, French, Dutch; any start of 3 letters.
MONTHS = (
    "janar januar januara january janner gennaio enero janeiro janvier januari",
    "shkurt shk februar februara february febbraio febrero fevereiro fevrier februari",
    "mars mart marta march marz mrz marzo marco maart mrt",
    "prill april aprila aprile abril avril",
    "maj maja may mai maggio mayo maio mei",
    "qershor jun juna juni junij june giugno junio junho juin",
    "korrik jul jula juli julij july luglio julio julho juillet",
    "gusht gsh avgust avgusta august agosto aout augustus",
    "shtator septembar septembra september settembre septiembre setembro septembre",
    "tetor oktobar oktobra october oktober ottobre octubre outubro octobre",
    "nentor novembar novembra november novembre noviembre novembro",
    "dhjetor decembar decembra december dezember dicembre diciembre dezembro decembre",
)
WEEKDAYS = re.compile(
    r"^(e (hene|marte|merkure|enjte|premte|shtune|diel)|"
    r"ponedeljak|utorak|sreda|cetvrtak|petak|subota|nedelja|"
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so)\b[.,]? *"
)


def month_number(word: str) -> int | None:
    found = {n for n, names in enumerate(MONTHS, 1) for name in names.split() if name.startswith(word)}
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


def _day(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        return date(number, int(month), int(day)).toordinal() - EPOCH
    except ValueError:
        return None


@lru_cache(maxsize=20_000)
def read_date(cell: str) -> tuple[int | None, int | None]:
    """Days since 1970 if the day comes first, and if the month does. Most forms give the same twice."""
    text = WEEKDAYS.sub("", fold(plain(cell)[:60])).strip(" ,.")
    # "13 de enero de 2025", and the word for year in "13.01.2025. god".
    text, day = re.sub(r"(?<=\d{4})\.? ?(g|god|r)$", "", text.replace(" de ", " ")), None
    if found := re.fullmatch(r"(\d{4})([-/.]) ?(\d\d?)\2 ?(\d\d?)", text, re.ASCII):
        day = _day(found[1], found[3], found[4])
    elif found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text, re.ASCII):
        return _day(found[4], found[3], found[1]), _day(found[4], found[1], found[3])
    elif found := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text, re.ASCII):
        day = _day(found[1], found[2], found[3])
    elif found := re.fullmatch(r"(\d{1,4})(?:st|nd|rd|th)?\W*([a-z]+)\W*(\d{1,4})", text, re.ASCII):
        first, month, last = found[1], month_number(found[2]), found[3]
        day = month and (_day(first, month, last) if len(first) == 4 else _day(last, month, first))
    elif found := re.fullmatch(r"([a-z]+)\W*(\d\d?)(?:st|nd|rd|th)?\W+(\d{4})", text, re.ASCII):
        month = month_number(found[1])
        day = month and _day(found[3], month, found[2])
    return day, day


def read_serial(cell: str) -> int | None:
    """Seconds since 1970 for a spreadsheet's day number (1954 to 2119), a Unix time or 202501310015."""
    text = plain(cell).replace(",", ".")
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", text, re.ASCII):
        return round((float(text) - EXCEL_EPOCH_DAYS) * DAY_S)
    if re.fullmatch(r"1\d{9}(000)?(\.0+)?", text, re.ASCII) and not text.startswith("199"):
        return int(text[:10])
    if found := re.fullmatch(r"(\d{8})T?(\d\d)(\d\d)(\d\d)?", text, re.ASCII):
        day, time = read_date(found[1])[0], read_time(f"{found[2]}:{found[3]}:{found[4] or '00'}")
        return None if day is None or time is None else day * DAY_S + time[0]
    return None


_NAMED_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1}
_NAMED_OFFSETS_H |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_TIME = re.compile(
    r"(\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d)([.,]\d+)?)?)? ?(?:([ap])\.?[md]\.?)? ?(?:h|uhr)? ?"
    r"\(?([a-z]{1,4})? ?(?:([+-])(\d\d?):?(\d\d)?)?\)?",
    re.ASCII,
)


@lru_cache(maxsize=20_000)
def read_time(cell: str) -> tuple[int, int | None] | None:
    """Seconds since midnight, up to 24:00, and the offset from UTC in seconds if one is given."""
    # Meters mark summer and winter time, which the order of the rows shows as well.
    text = re.sub(r"(?<=:\d\d) ?\(?(?:[sw]|dst|std)\)?$", "", fold(plain(cell)[:60]).replace("−", "-"))
    if cell.startswith(NUMBER_MARK) and re.fullmatch(r"0\.\d+", text, re.ASCII):
        return round(float(text) * DAY_S), None
    found = _TIME.fullmatch(text)
    if not found:
        return None
    hour, minute, second = int(found[1]), int(found[2] or 0), int(found[3] or 0)
    half, name, sign = found[5], found[6], found[7]
    if (found[2] is None and not half) or (half and not 1 <= hour <= 12) or minute > 59 or second > 59:
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    seconds = hour * 3600 + minute * 60 + second + round(float("0." + (found[4] or ".0")[1:]))
    if seconds > DAY_S or (name and name not in _NAMED_OFFSETS_H):
        return None
    if sign:
        offset_s = int(found[8]) * 3600 + int(found[9] or 0) * 60
        valid = offset_s <= 14 * 3600 and int(found[9] or 0) in (0, 30, 45)
        return (seconds, offset_s if sign == "+" else -offset_s) if valid else None
    return seconds, _NAMED_OFFSETS_H[name] * 3600 if name else None


def looks_like_date(text: str) -> bool:
    """Whether a spreadsheet made this of a code: 2025-02-01, 01.02.2025 or 1-Feb, but not 1/2 or 4/01."""
    if read_date(text.split(" 00:00")[0]) != (None, None) and not text.isdigit():
        return True
    found = re.fullmatch(r"\d\d?[-. /]+([a-z]+)\.?|([a-z]+)[-. /]+\d\d?", fold(text))
    return bool(found and month_number(found[1] or found[2]))
