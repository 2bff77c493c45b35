"""People read "Kosovo time"; what is stored keeps the zone's name."""

import pytest
from django import forms
from django.utils import translation

from portal.calendar.fields import ClockField
from portal.text import msg


class ClockForm(forms.Form):
    zone = ClockField(initial="Europe/Belgrade")


def test_a_message_names_kosovo_time_and_stores_the_zone():
    message = msg("Times without an offset were read as %(zone)s.", zone="Europe/Belgrade")
    assert str(message) == "Times without an offset were read as Kosovo time."
    assert message.to_json()["values"] == {"zone": "Europe/Belgrade"}
    with translation.override("sq"):
        assert "Ora e Kosovës" in str(message)


@pytest.mark.parametrize("typed", ["Kosovo time", "ora e kosovës", "Europe/Belgrade"])
def test_kosovo_time_is_typed_in_any_language_or_as_its_zone(typed):
    form = ClockForm({"zone": typed})
    assert form.is_valid()
    assert form.cleaned_data["zone"] == "Europe/Belgrade"
    assert not form.has_changed()


def test_a_form_shows_kosovo_time_and_explains_a_wrong_clock():
    assert 'value="Kosovo time"' in str(ClockForm())
    assert "Write Kosovo time" in ClockForm({"zone": "Prishtina"}).errors["zone"][0]
