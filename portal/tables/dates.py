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
    """The month, from 1, whose name starts with a folded word. None if there is none, or several."""
    months = {
        number for number, names in enumerate(MONTHS, 1) for name in names.split() if name.startswith(word)
    }
    if len(months) != 1 or len(word) < 3:
        return None
    return months.pop()


def _day(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 70 else 1900
    try:
        return date(number, int(month), int(day)).toordinal() - EPOCH
    except ValueError:
        return None


@lru_cache(maxsize=20_000)
def read_date(cell: str) -> tuple[int | None, int | None]:
    """Read a date as days since 1970: if the day comes first, and if the month does.

    Most forms give the same twice. None means that it is no date in that order.
    """
    text = WEEKDAYS.sub("", fold(plain(cell)[:60])).strip(" ,.")
    # "13 de enero de 2025", and the word for year in "13.01.2025. god".
    text = re.sub(r"(?<=\d{4})\.? ?(g|god|r)$", "", text.replace(" de ", " "))
    day = None
    # The forms, in turn: 2025-01-13, 13.01.2025 or 01/13/25, 20250113, 13 Jan 2025, and Jan 13th, 2025.
    if match := re.fullmatch(r"(\d{4})([-/.]) ?(\d\d?)\2 ?(\d\d?)", text, re.ASCII):
        day = _day(match[1], match[3], match[4])
    elif match := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text, re.ASCII):
        return _day(match[4], match[3], match[1]), _day(match[4], match[1], match[3])
    elif match := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text, re.ASCII):
        day = _day(match[1], match[2], match[3])
    elif match := re.fullmatch(r"(\d{1,4})(?:st|nd|rd|th)?\W*([a-z]+)\W*(\d{1,4})", text, re.ASCII):
        first, month_name, last = match.groups()
        month = month_number(month_name)
        if month and len(first) == 4:
            day = _day(first, month, last)
        elif month:
            day = _day(last, month, first)
    elif match := re.fullmatch(r"([a-z]+)\W*(\d\d?)(?:st|nd|rd|th)?\W+(\d{4})", text, re.ASCII):
        month = month_number(match[1])
        day = month and _day(match[3], month, match[2])
    return day, day


def read_serial(cell: str) -> int | None:
    """Seconds since 1970 for a spreadsheet's day number (1954 to 2119), a Unix time or 202501310015."""
    text = plain(cell).replace(",", ".")
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", text, re.ASCII):
        return round((float(text) - EXCEL_EPOCH_DAYS) * DAY_S)
    if re.fullmatch(r"1\d{9}(000)?(\.0+)?", text, re.ASCII) and not text.startswith("199"):
        return int(text[:10])
    if match := re.fullmatch(r"(\d{8})T?(\d\d)(\d\d)(\d\d)?", text, re.ASCII):
        day, _month_first = read_date(match[1])
        time = read_time(f"{match[2]}:{match[3]}:{match[4] or '00'}")
        if day is not None and time is not None:
            seconds, _offset_s = time
            return day * DAY_S + seconds
    return None


_NAMED_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1}
_NAMED_OFFSETS_H |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r" ?(?:(?P<half_of_day>[ap])\.?[md]\.?)? ?(?:h|uhr)? ?"
    r"\(?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[+-])(?P<offset_h>\d\d?):?(?P<offset_minutes>\d\d)?)?\)?",
    re.ASCII,
)


def _seconds_since_midnight(time: re.Match[str]) -> int | None:
    hour = int(time["hour"])
    minute = int(time["minute"] or 0)
    second = int(time["second"] or 0)
    if minute > 59 or second > 59:
        return None
    if time["half_of_day"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (time["half_of_day"] == "p")
    elif time["minute"] is None:
        # A bare number is no time of day.
        return None
    return hour * 3600 + minute * 60 + second + round(float(f"0.{time['fraction'] or 0}"))


def _written_offset_s(time: re.Match[str]) -> int | None:
    """An offset such as +01:00, or None if no clock has it."""
    minutes = int(time["offset_minutes"] or 0)
    offset_s = int(time["offset_h"]) * 3600 + minutes * 60
    if offset_s > 14 * 3600 or minutes not in (0, 30, 45):
        return None
    return offset_s if time["sign"] == "+" else -offset_s


@lru_cache(maxsize=20_000)
def read_time(cell: str) -> tuple[int, int | None] | None:
    """Seconds since midnight, up to 24:00, and the offset from UTC in seconds if one is given."""
    # Meters mark summer and winter time, which the order of the rows shows as well.
    text = re.sub(r"(?<=:\d\d) ?\(?(?:[sw]|dst|std)\)?$", "", fold(plain(cell)[:60]).replace("−", "-"))
    if cell.startswith(NUMBER_MARK) and re.fullmatch(r"0\.\d+", text, re.ASCII):
        return round(float(text) * DAY_S), None
    time = _TIME.fullmatch(text)
    if not time:
        return None
    seconds = _seconds_since_midnight(time)
    zone = time["zone"]
    if seconds is None or seconds > DAY_S or (zone and zone not in _NAMED_OFFSETS_H):
        return None
    if time["sign"]:
        offset_s = _written_offset_s(time)
        return None if offset_s is None else (seconds, offset_s)
    if zone:
        return seconds, _NAMED_OFFSETS_H[zone] * 3600
    return seconds, None


def looks_like_date(text: str) -> bool:
    """Whether a spreadsheet made this of a code: 2025-02-01, 01.02.2025 or 1-Feb, but not 1/2 or 4/01."""
    if read_date(text.split(" 00:00")[0]) != (None, None) and not text.isdigit():
        return True
    match = re.fullmatch(r"\d\d?[-. /]+([a-z]+)\.?|([a-z]+)[-. /]+\d\d?", fold(text))
    return bool(match and month_number(match[1] or match[2]))
