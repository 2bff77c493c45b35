"""An edit is merged by field with what others saved since the form was opened, or refused.

The page carries the values that it opened with. When it comes back, the view builds the form on what is
stored now, as initial values. For a field that someone else has changed meanwhile:

- if this user left it alone, the other's value stays;
- if both changed it to different values, the form is refused and shows the other's value.

A model form of a stored row is merged without asking. Any other form inherits `EditsStored`.
Its template includes `portal/_errors.html` inside the form element, which holds the opening values.
"""

from collections.abc import Collection
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django import forms
from django.core import signing
from django.utils.translation import gettext as _

OPENED_AS = "opened_as"
# In this order, since a datetime is also a date.
TYPED = {"datetime": datetime, "date": date, "time": time, "decimal": Decimal}


class EditsStored:
    """Marks a form whose initial values are what is stored. `not_stored` names the other fields."""

    not_stored: Collection[str] = ()


def _packed(value: Any) -> Any:
    """As JSON that keeps its type, because a field compares by type."""
    if isinstance(value, list | tuple):
        return [_packed(item) for item in value]
    for name, kind in TYPED.items():
        if isinstance(value, kind):
            return {name: str(value)}
    return value if value is None or isinstance(value, bool | int | float) else str(value)


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    [(name, text)] = value.items()
    return Decimal(text) if name == "decimal" else TYPED[name].fromisoformat(text)  # type: ignore[attr-defined]


def _edits_stored(form: forms.BaseForm) -> bool:
    if isinstance(form, forms.BaseModelForm):
        return form.instance.pk is not None or isinstance(form, EditsStored)
    return isinstance(form, EditsStored)


def _stored_values(form: forms.BaseForm) -> dict[str, Any]:
    others = getattr(form, "not_stored", ())
    return {
        name: _packed(field.prepare_value(form.get_initial_for_field(field, name)))
        for name, field in form.fields.items()
        if name not in others and not field.widget.is_hidden and not isinstance(field, forms.FileField)
    }


def _opening_values(form: forms.BaseForm) -> dict[str, Any]:
    """Empty for a program that sends the form without having opened its page."""
    if not form.data.get(OPENED_AS):
        return {}
    return signing.loads(form.data[OPENED_AS], salt=OPENED_AS)


def _in_words(field: forms.BoundField, value: Any) -> str:
    if isinstance(field.field, forms.BooleanField) and value is not None:
        return _("Yes") if value else _("No")
    labels = {str(key): label for key, label in getattr(field.field, "choices", [])}
    values = value if isinstance(value, list) else [value]
    return ", ".join(str(labels.get(str(item), item)) for item in values if item not in (None, "")) or "–"


def _clean_without(form: forms.BaseForm, names: Collection[str]) -> None:
    """Clean the form with the stored value in these fields, which is what Django does for disabled ones."""
    enabled = [form.fields[name] for name in names if not form.fields[name].disabled]
    for field in enabled:
        field.disabled = True
    form.full_clean()
    # Cached now, so that a kept value does not count as this user's change.
    form.changed_data  # noqa: B018
    for field in enabled:
        field.disabled = False


def _merge(form: forms.BaseForm, stored: dict[str, Any]) -> dict[str, Any]:
    """Clean a sent form against what is stored. Returns the opening values for showing it again."""
    try:
        opened = stored | _opening_values(form)
    except signing.BadSignature:
        form.full_clean()
        form.add_error(None, _("This page is too old to be saved. Open it again."))
        return stored

    left_alone = []
    conflicts = []
    for name in (name for name in stored if opened[name] != stored[name]):
        field = form[name]
        if not field.field.has_changed(_unpacked(opened[name]), field.data):
            left_alone.append(name)
        elif field.field.has_changed(_unpacked(stored[name]), field.data):
            conflicts.append(name)

    _clean_without(form, left_alone)
    for name in conflicts:
        message = _("Someone changed this to “%(value)s” while you were editing. Save again to replace that.")
        form.add_error(name, message % {"value": _in_words(form[name], _unpacked(stored[name]))})
        opened[name] = stored[name]
    return opened


def merge_with_stored(form: forms.BaseForm) -> None:
    """Call it before `is_valid`. It does nothing to a form that adds something new."""
    if not _edits_stored(form):
        return
    stored = _stored_values(form)
    opened = _merge(form, stored) if form.is_bound else stored
    form.__dict__[OPENED_AS] = signing.dumps(opened, salt=OPENED_AS, compress=True)
