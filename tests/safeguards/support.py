"""Sending forms as a browser does, and the second person."""

import lxml.html

from portal.safeguards.operations import set_second_person
from tests.support import make_user


def colleague(role):
    """Another user of the organisation of `make_user(role)`."""
    return make_user(role, email=f"{role}-second@test.example")


def require_second_person():
    set_second_person(make_user("ero"), True, "A test.")


def fields_of(form):
    """What a browser would send of an lxml form that nobody has touched."""
    fields = {}
    for name, value in form.form_values():
        fields.setdefault(name, []).append(value.removeprefix("\n"))
    return fields


def opened(client, url, **typed):
    """The fields of the main form on a page, hidden ones included, with `typed` in place."""
    return form_in(client.get(url), **typed)


def form_in(response, **typed):
    forms = lxml.html.fromstring(response.text).xpath("//main//form[@method='post'][not(@action)]")
    return fields_of(forms[0]) | typed
