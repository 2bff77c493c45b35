"""Words a `Text` in the active language, with that language's dates and numbers."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from django.utils.formats import date_format, get_format
from django.utils.translation import get_language, gettext, ngettext

from portal.known_names import clock_name, period_name, voltage_name
from portal.numbers import COMMA, POINT
from portal.places import is_verbatim, number_in
from portal.text import PLURAL_MARK

ISO_MONTH = re.compile(r"\d{4}-\d\d")
ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
ISO_MINUTE = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d")
# Places whose values are names, however much they look like dates.
NAMES = {"meter", "meters", "serial", "file", "name", "names", "code", "group", "article", "reference"}


def with_local_marks(english_number: str) -> str:
    """1,234.5 as the active language writes it."""
    marks = {COMMA: get_format("THOUSAND_SEPARATOR"), POINT: get_format("DECIMAL_SEPARATOR")}
    return english_number.translate(str.maketrans(marks))


def _local_date_or_name(place: str, value: str | date) -> str | date:
    """A date, period or voltage in the active language. A stored date is text, known by its form."""
    text = str(value)
    with suppress(ValueError):
        if ISO_DAY.fullmatch(text):
            return date_format(date.fromisoformat(text))
        if ISO_MINUTE.fullmatch(text):
            return date_format(datetime.fromisoformat(text), "DATETIME_FORMAT")
        if ISO_MONTH.fullmatch(text) and place in ("month", "period"):
            return date_format(date.fromisoformat(f"{text}-01"), "YEAR_MONTH_FORMAT")
    if place == "period":
        return period_name(text)
    if place == "level":
        return voltage_name(text)
    return value


def _worded_value(template: str, place: str, value: Any) -> Any:
    if place == "zone":
        return clock_name(value)
    if number := number_in(template, place, value):
        return with_local_marks(number)
    is_english = (get_language() or "en").startswith("en")
    if is_english or place in NAMES or is_verbatim(template, place) or not isinstance(value, str | date):
        return value
    return _local_date_or_name(place, value)


def _translated(template: str, values: Mapping[str, Any]) -> str:
    singular, _, plural = template.partition(PLURAL_MARK)
    if not plural:
        return gettext(template)
    # An outline has lost its count.
    count = values["count"] if isinstance(values["count"], int) else 0
    return ngettext(singular, plural, count)


def word(template: str, values: Mapping[str, Any]) -> str:
    """The translation of an English template, with its places filled."""
    worded = _translated(template, values)
    if not values:
        return worded
    values = {place: _worded_value(template, place, value) for place, value in values.items()}
    for place, value in values.items():
        # A Serbian date ends in a point, which also ends the sentence.
        if f"%({place})s." in worded and re.search(r"\d{4}\.$", str(value)):
            worded = worded.replace(f"%({place})s.", f"%({place})s")
    return worded % values


# Names of 0.1.0
DECIMAL = re.compile(r"[-+]?[\d,]+\.\d+|-?\d{1,3}(,\d{3})+")
