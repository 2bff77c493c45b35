"""Reads the part of an address after the question mark, for pages, downloads and the API."""

from typing import Any

from django import forms
from rest_framework import serializers

from portal.errors import InputError
from portal.text import msg


def checked_query(form: forms.BaseForm | serializers.Serializer) -> dict[str, Any]:
    """The values of a query string, or an `InputError` that names the first parameter at fault.

    A serializer describes a query that the API documents, and a form one that a page also draws.
    """
    if not form.is_valid():
        name, causes = next(iter(form.errors.items()))
        raise InputError(msg("%(name)s: %(cause)s", name=name, cause=causes[0]), field=name)
    if isinstance(form, forms.BaseForm):
        return form.cleaned_data
    return dict(form.validated_data)
