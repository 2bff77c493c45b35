from datetime import date
from typing import Any

from django import forms
from django.db.models.fields import BLANK_CHOICE_DASH
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.register.calc.groups import OTHER, TARIFF_GROUP_NAMES
from clp.register.models import ProfileGroup, activity_choices, market_choices, status_choices
from portal.formats.fields import FloatField, model_field
from portal.pages import DateInput


def within_years(day: date) -> None:
    if not 1990 <= day.year <= 2100:
        raise forms.ValidationError(_("Give a date from 1990 to 2100."))


def tariff_choices() -> list[tuple[int, str]]:
    return [(number, f"{number}: {name}") for number, name in TARIFF_GROUP_NAMES.items()]


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("Register file"),
        help_text=_(
            "CSV or a spreadsheet with the columns meter, tariff_group and annual_kwh. No names or addresses."
        ),
    )
    changes_from = forms.DateField(
        label=_("Changes hold from"),
        required=False,
        initial=timezone.localdate,
        widget=DateInput,
        validators=[within_years],
        help_text=_(
            "For known points, in rows without valid_from. To correct a mistake, give the day it began."
        ),
    )


class PointForm(forms.Form):
    valid_from = forms.DateField(
        label=_("Valid from"), initial=timezone.localdate, widget=DateInput, validators=[within_years]
    )
    tariff_group = forms.TypedChoiceField(label=_("Tariff group"), choices=tariff_choices, coerce=int)
    annual_kwh = FloatField(label=_("Annual energy (kWh)"), min_value=0, max_value=1e10)
    activity = forms.CharField(label=_("Activity"), required=False, max_length=200)
    interval_meter = forms.NullBooleanField(label=_("Interval meter"), required=False)
    multiplier = FloatField(label=_("Multiplier"), required=False, min_value=1e-3, max_value=1e6)
    status = forms.ChoiceField(label=_("Connection"), choices=status_choices, required=False)
    market = forms.ChoiceField(label=_("Market"), choices=market_choices, required=False)
    pv_kw = FloatField(label=_("Solar panels (kW)"), required=False, min_value=0, max_value=1e6)
    serial = forms.CharField(label=_("Serial number of a new device"), required=False, max_length=100)
    reason = forms.CharField(label=_("Reason"), max_length=500)

    def clean(self) -> dict[str, Any]:
        """A program that does not know of a field leaves it as it is."""
        unsent = [name for name in ("status", "market", "pv_kw") if name not in self.data]
        return {name: value for name, value in self.cleaned_data.items() if name not in unsent}


class GroupForm(forms.ModelForm):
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

    class Meta:
        model = ProfileGroup
        formfield_callback = model_field
        fields = ["code", "name", "is_clp", "tariff_groups", "above_kwh", "up_to_kwh", "activities"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Publications and suppliers' systems know a group by its code.
        self.fields["code"].disabled = bool(self.instance.pk)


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
