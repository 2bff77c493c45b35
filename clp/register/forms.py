"""The forms for a register file, one point's details, a profile group and the two word maps."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms
from django.db.models.fields import BLANK_CHOICE_DASH
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.register.calc.groups import OTHER, TARIFF_GROUP_NAMES
from clp.register.calc.life import USUAL
from clp.register.models import Details, ProfileGroup, activity_choices, market_choices, status_choices
from portal.formats.fields import FloatField, model_field
from portal.forms.merging import OPENED_AS, EditsStored
from portal.pages import ALREADY_EXISTS, DateInput


def within_years(day: date) -> None:
    if not 1990 <= day.year <= 2100:
        raise forms.ValidationError(_("Give a date from 1990 to 2100."))


def tariff_choices() -> list[tuple[int, str]]:
    return [(number, f"{number}: {name}") for number, name in TARIFF_GROUP_NAMES.items()]


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("Register file"),
        help_text=_(
            "CSV or a spreadsheet, with each point's code, its tariff group and its annual or monthly kWh. "
            "Leave out names and addresses if you can."
        ),
    )
    changes_from = forms.DateField(
        label=_("Changes hold from"),
        required=False,
        initial=timezone.localdate,
        widget=DateInput,
        validators=[within_years],
        help_text=_(
            "For rows without valid_from. New points are connected from this day; "
            "leave it empty if they always were. To correct a mistake, give the day it began."
        ),
    )


class PointForm(EditsStored, forms.Form):
    """A dated change to one metering point."""

    not_stored = ("valid_from", "serial", "fitted_at", "reason")

    valid_from = forms.DateField(
        label=_("Valid from"), initial=timezone.localdate, widget=DateInput, validators=[within_years]
    )
    tariff_group = forms.TypedChoiceField(label=_("Tariff group"), choices=tariff_choices, coerce=int)
    annual_kwh = FloatField(label=_("Annual energy (kWh)"), required=False, min_value=0, max_value=1e10)
    activity = forms.CharField(label=_("Activity"), required=False, max_length=200)
    electric_heating = forms.NullBooleanField(label=_("Electric heating"), required=False)
    interval_meter = forms.NullBooleanField(label=_("Interval meter"), required=False)
    multiplier = FloatField(label=_("Multiplier"), required=False, min_value=1e-3, max_value=1e6)
    status = forms.ChoiceField(label=_("Connection"), choices=status_choices, required=False)
    market = forms.ChoiceField(label=_("Market"), choices=market_choices, required=False)
    pv_kw = FloatField(label=_("Solar panels (kW)"), required=False, min_value=0, max_value=1e6)
    serial = forms.CharField(label=_("Serial number of a new device"), required=False, max_length=100)
    fitted_at = forms.TimeField(
        label=_("Time of day at which it was fitted"),
        required=False,
        widget=forms.TimeInput({"type": "time"}, "%H:%M"),
        help_text=_("Readings before it are the old device's. Without it, the new one counts from midnight."),
    )
    reason = forms.CharField(label=_("Reason"), max_length=500)

    def __init__(self, *args: Any, history: Sequence[Details] = (), **kwargs: Any) -> None:
        """`history` holds the point's rows, newest first."""
        super().__init__(*args, **kwargs)
        self.history = history
        self.details = [name for name in self.fields if name not in self.not_stored]

    def _differing_on(self, day: date) -> list[str]:
        """The details that on this day were not what the form shows."""
        for row in self.history:
            if row.valid_from <= day:
                return [name for name in self.details if getattr(row, name) != self.initial.get(name)]
        return []

    def _ask_which_hold(self, differing: Sequence[str]) -> None:
        self.fields["holding"] = forms.MultipleChoiceField(
            label=_("Which fields hold from that day?"),
            choices=[(name, self.fields[name].label) for name in differing],
            widget=forms.CheckboxSelectMultiple,
        )
        self.cleaned_data["holding"] = [name for name in differing if name in (self["holding"].data or ())]
        if not self.cleaned_data["holding"]:
            self.add_error("holding", _("You changed no field, and several had other values on that day."))

    def clean(self) -> None:
        if self.cleaned_data.get("fitted_at") and not self.cleaned_data.get("serial"):
            self.add_error("serial", _("Give the serial number of the device that was fitted."))
        is_from_page = OPENED_AS in self.data
        has_changed_a_field = bool({*self.details, "serial"} & set(self.changed_data))
        if self.errors or not is_from_page or has_changed_a_field:
            return
        # Only the day was changed. Someone who backdates the energy must not also backdate a disconnection.
        differing = self._differing_on(self.cleaned_data["valid_from"])
        if len(differing) > 1:
            self._ask_which_hold(differing)

    def changes(self) -> dict[str, Any]:
        """The arguments for `change_point`.

        A person states the fields that they changed, so that a colleague's change to another field stays.
        If they changed none, they mean the values shown to hold from the day, or those that they ticked.
        A program states what it sends.
        """
        stated = [name for name in self.details if name in self.data]
        changed = self.cleaned_data.get("holding") or [name for name in stated if name in self.changed_data]
        if OPENED_AS in self.data and (changed or self.cleaned_data["serial"]):
            stated = changed
        values = {name: self.cleaned_data[name] for name in [*self.not_stored, *stated]}
        for name, usual in USUAL.items():
            if values.get(name) == "":
                values[name] = usual
        return values


def _change_day_field(label: Any) -> forms.DateField:
    return forms.DateField(
        label=label,
        required=False,
        initial=timezone.localdate,
        widget=DateInput,
        validators=[within_years],
        help_text=_("Earlier days keep the groups that they have. Leave it empty to change them all."),
    )


class GroupRemovalForm(forms.Form):
    valid_from = _change_day_field(_("Removed from"))


class GroupForm(forms.ModelForm):
    not_stored = ("valid_from",)

    tariff_groups = forms.TypedMultipleChoiceField(
        label=_("Tariff groups"), choices=tariff_choices, coerce=int, widget=forms.CheckboxSelectMultiple
    )
    activities = forms.MultipleChoiceField(
        label=_("Activities"),
        choices=lambda: [*activity_choices(), (OTHER, _("Blank or other"))],
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("With none ticked, the group takes every activity."),
    )
    electric_heating = forms.NullBooleanField(
        label=_("Electric heating"),
        required=False,
        widget=forms.Select(
            choices=[
                (None, _("With or without")),
                (True, _("Only customers who have it")),
                (False, _("Only the others, also where it is not known")),
            ]
        ),
    )
    valid_from = _change_day_field(_("Valid from"))

    class Meta:
        model = ProfileGroup
        error_messages = {"code": ALREADY_EXISTS}
        formfield_callback = model_field
        fields = [
            "code",
            "name",
            "is_clp",
            "tariff_groups",
            "above_kwh",
            "up_to_kwh",
            "activities",
            "electric_heating",
        ]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Publications and suppliers' systems know a group by its code.
        self.fields["code"].disabled = bool(self.instance.pk)
        # A program that does not know of this field leaves it as it is.
        self.fields["electric_heating"].disabled = self.is_bound and "electric_heating" not in self.data


class BillingCodeForm(forms.Form):
    code = forms.CharField(label=_("Billing code"), max_length=20)
    tariff_group = forms.TypedChoiceField(
        label=_("Tariff group"), choices=lambda: [*BLANK_CHOICE_DASH, *tariff_choices()], coerce=int
    )


class ActivityForm(forms.Form):
    word = forms.CharField(label=_("Word in the register"), max_length=200)
    activity = forms.ChoiceField(
        label=_("Activity"), choices=lambda: [*BLANK_CHOICE_DASH, *activity_choices()]
    )
