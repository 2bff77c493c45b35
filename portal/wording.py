"""Words a `Text` in the active language, with that language's dates and decimal mark."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.formats import date_format, get_format
from django.utils.translation import get_language, gettext

ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
DECIMAL = re.compile(r"-?[\d,]+\.\d+|-?\d{1,3}(,\d{3})+")
# Places whose values are names, however much they look like numbers.
NAMES = {"meter", "file", "name", "code", "group", "article", "reference"}


def _local(value: Any) -> Any:
    """A stored value has lost its type, so it is known by its form."""
    if isinstance(value, float | Decimal | date | str):
        text = str(value)
        if DECIMAL.fullmatch(text):
            return text.translate({44: get_format("THOUSAND_SEPARATOR"), 46: get_format("DECIMAL_SEPARATOR")})
        with suppress(ValueError):
            return date_format(date.fromisoformat(text)) if ISO_DAY.fullmatch(text) else value
    return value


def word(template: str, values: Mapping[str, Any]) -> str:
    worded = gettext(template)
    if values and not (get_language() or "en").startswith("en"):
        # What stands in quotes is the user's own text.
        values = {
            name: _local(value)
            if re.search(rf"(?<!“)%\({name}\)s", template) and name not in NAMES
            else value
            for name, value in values.items()
        }
    return worded % values if values else worded
