"""Words a `Text` in the active language, with that language's dates and decimal mark."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.formats import date_format, get_format
from django.utils.translation import get_language, gettext, ngettext

from portal.known_names import clock_name, period_name, voltage_name
from portal.text import PLURAL_MARK

ISO_MONTH = re.compile(r"\d{4}-\d\d")
ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
ISO_MINUTE = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d")
DECIMAL = re.compile(r"[-+]?[\d,]+\.\d+|-?\d{1,3}(,\d{3})+")
# Places whose values are names, however much they look like numbers.
NAMES = {"meter", "file", "name", "code", "group", "article", "reference"}


def _local(place: str, value: Any) -> Any:
    """A stored value has lost its type, so it is known by its form."""
    if not isinstance(value, float | Decimal | date | str):
        return value
    text = str(value)
    if DECIMAL.fullmatch(text):
        return text.translate({44: get_format("THOUSAND_SEPARATOR"), 46: get_format("DECIMAL_SEPARATOR")})
    with suppress(ValueError):
        if ISO_DAY.fullmatch(text):
            return date_format(date.fromisoformat(text))
        if ISO_MINUTE.fullmatch(text):
            return date_format(datetime.fromisoformat(text), "DATETIME_FORMAT")
        if ISO_MONTH.fullmatch(text) and place in ("month", "period"):
            return date_format(date.fromisoformat(f"{text}-01"), "YEAR_MONTH_FORMAT")
    return period_name(text) if place == "period" else voltage_name(text) if place == "level" else value


def _translated(template: str, values: Mapping[str, Any]) -> str:
    singular, _, plural = template.partition(PLURAL_MARK)
    if not plural:
        return gettext(template)
    # An outline has lost its count.
    count = values["count"] if isinstance(values["count"], int) else 0
    return ngettext(singular, plural, count)


def word(template: str, values: Mapping[str, Any]) -> str:
    worded = _translated(template, values)
    if "zone" in values:
        values = {**values, "zone": clock_name(values["zone"])}
    if values and not (get_language() or "en").startswith("en"):
        # What stands in quotes is the user's own text.
        values = {
            name: _local(name, value)
            if re.search(rf"(?<!“)%\({name}\)s", template) and name not in NAMES
            else value
            for name, value in values.items()
        }
        # A Serbian date ends in a point, which also ends the sentence.
        for name, value in values.items():
            if f"%({name})s." in worded and re.search(r"\d{4}\.$", str(value)):
                worded = worded.replace(f"%({name})s.", f"%({name})s")
    return worded % values if values else worded
