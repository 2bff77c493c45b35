"""The form field for a clock."""

from typing import Any

from django import forms
from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from portal.calendar.calc import KOSOVO_ZONE, parse_zone
from portal.errors import InputError
from portal.known_names import clock_name


def _names_of_kosovo_time() -> set[str]:
    names = set()
    for language, _label in settings.LANGUAGES:
        with translation.override(language):
            names.add(clock_name(KOSOVO_ZONE).casefold())
    return names


class ClockField(forms.CharField):
    """A time zone. Kosovo's is shown, and can be typed, as "Kosovo time"; the cleaned value is its zone."""

    default_error_messages = {
        "invalid": _(
            "This is not a time zone. Write Kosovo time, UTC, +01:00 or a zone such as Europe/London."
        )
    }

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=60, **options)

    def prepare_value(self, value: Any) -> Any:
        return value and clock_name(value)

    def to_python(self, value: Any) -> str:
        typed = super().to_python(value) or ""
        if typed.casefold() in _names_of_kosovo_time():
            return KOSOVO_ZONE
        return typed

    def has_changed(self, initial: Any, data: Any) -> bool:
        return self.to_python(initial) != self.to_python(data)

    def validate(self, value: str) -> None:
        super().validate(value)
        if not value:
            return
        try:
            parse_zone(value)
        except InputError as error:
            raise forms.ValidationError(self.error_messages["invalid"], code="invalid") from error
