"""How a decision writes its dates."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from django.utils.formats import date_format

from portal.text import Text
from portal.wording import ISO_DAY


def as_on_paper(text: Text) -> Text:
    """A message with its dates as the rest of the paper has them. Other English messages use ISO dates."""
    return replace(text, values={place: _value_on_paper(value) for place, value in text.values.items()})


def _value_on_paper(value: Any) -> Any:
    if isinstance(value, Text):
        return as_on_paper(value)
    if isinstance(value, date | str) and ISO_DAY.fullmatch(str(value)):
        # A user's own text may only look like a date.
        with suppress(ValueError):
            return date_format(date.fromisoformat(str(value)))
    return value
