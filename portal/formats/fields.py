"""Form fields for numbers with decimals, typed as the page's language writes them.

A browser's own number box follows the browser's language: an English Chromium drops the comma of 1,5 and
sends 15. Django's localised fields read 0.075 as 75 where a point groups thousands.
"""

import re
from decimal import Decimal
from typing import Any

from django import forms
from django.db import models
from django.utils.formats import get_format
from django.utils.translation import gettext as _

from portal.numbers import POINT, READS_BOTH_WAYS, read_number


class _Typed(str):
    """What a user sent, which is shown again as it is."""


def _writes_commas() -> bool:
    return get_format("DECIMAL_SEPARATOR") == ","


class NumberInput(forms.NumberInput):
    def get_context(self, name: str, value: Any, attrs: dict[str, Any] | None) -> dict[str, Any]:
        context = super().get_context(name, value, attrs)
        if _writes_commas():
            box = context["widget"]
            box["type"] = "text"
            limits = {key: box["attrs"].pop(key, None) for key in ("min", "max", "step")}
            # A phone's decimal keypad has no minus.
            if limits["min"] is not None and float(limits["min"]) >= 0:
                box["attrs"]["inputmode"] = "decimal"
            if box["value"] and not isinstance(value, _Typed):
                box["value"] = box["value"].replace(".", ",")
        return context


class KeepsTyped(forms.Field):
    """For a field with our `NumberInput`, which must not rewrite a number that was refused."""

    def bound_data(self, data: Any, initial: Any) -> Any:
        return _Typed(data) if isinstance(data, str) and not self.disabled else initial


def typed_number(text: str, largest: Decimal | float | None = None) -> Decimal:
    """Read what a user typed, with either decimal mark. Refuse what may be a thousand times more.

    1.234 is not in doubt on a page that writes decimals with a point, nor where 1234 is above `largest`.
    """
    text = text.strip()
    number = read_number(text)
    if number is None:
        raise forms.ValidationError(_("Enter a number."), code="invalid")
    page_mark = get_format("DECIMAL_SEPARATOR")
    if re.match(READS_BOTH_WAYS, text) and page_mark not in text:
        whole = int(number * 1000)
        if largest is None or abs(whole) <= largest:
            readings = {"whole": whole, "decimal": str(number).replace(POINT, page_mark)}
            message = _("This can be read in two ways. Write %(whole)s or %(decimal)s.")
            raise forms.ValidationError(message % readings, code="ambiguous")
    return number


class _Number(KeepsTyped, forms.IntegerField):
    widget = NumberInput

    def with_point(self, value: Any) -> Any:
        """What was sent, written as Django's fields read it."""
        if not isinstance(value, str):
            return value
        if not value.strip():
            return ""
        return str(typed_number(value, self.max_value))  # type: ignore[arg-type]


class FloatField(_Number, forms.FloatField):
    def to_python(self, value: Any) -> Any:
        return super().to_python(self.with_point(value))


class DecimalField(_Number, forms.DecimalField):
    def to_python(self, value: Any) -> Any:
        return super().to_python(self.with_point(value))


def model_field(field: models.Field, **options: Any) -> forms.Field | None:
    """A model form's `formfield_callback`."""
    if isinstance(field, models.FloatField | models.DecimalField):
        options["form_class"] = FloatField if isinstance(field, models.FloatField) else DecimalField
    return field.formfield(**options)


# Names of 0.1.0
GROUP_SPACE = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))")
POINT_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
