"""The forms for weather files, districts, downloads and forecasts."""

from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _

from clp.profiles.queries.cycle_results import cycle_rows
from clp.series.forms import clock_field, day_field
from clp.weather.models import District, Study
from clp.weather.queries.results import studies
from portal.formats.fields import FloatField, model_field


class WeatherForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("CSV or XLSX."))
    district = forms.CharField(
        label=_("District"),
        max_length=100,
        required=False,
        widget=forms.TextInput({"list": "districts"}),
        help_text=_("As the customer register spells it. Leave it empty if the file has a district column."),
    )
    zone = clock_field()
    is_forecast = forms.BooleanField(label=_("This is a forecast, not measured weather"), required=False)


class DistrictForm(forms.ModelForm):
    class Meta:
        model = District
        formfield_callback = model_field
        fields = ["name", "latitude", "longitude"]


class DistrictChoice(forms.Form):
    district = forms.ModelChoiceField(
        District.objects.all(), label=_("District"), required=False, empty_label=None
    )


class DownloadForm(forms.Form):
    district = forms.ModelChoiceField(District.objects.exclude(latitude=None), label=_("District"))
    first_day = day_field(_("From"))
    last_day = day_field(_("To"))


class ForecastForm(forms.Form):
    study = forms.TypedChoiceField(label=_("Temperature response"), coerce=lambda pk: studies().get(pk=pk))
    first_day = day_field(_("From"))
    last_day = day_field(_("To"))
    weather = forms.ChoiceField(
        label=_("Weather"),
        widget=forms.RadioSelect,
        choices=[
            ("forecast", _("Uploaded temperature forecast")),
            ("normal", _("Normal weather")),
            ("year", _("The weather of a past year")),
        ],
    )
    year = forms.IntegerField(label=_("Past year"), required=False, min_value=1940, max_value=2100)
    shift_c = FloatField(
        label=_("Warmer by, °C"),
        required=False,
        min_value=-20,
        max_value=20,
        help_text=_("Optional. For a cold spell, write for example -5."),
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        rows = [row for row in cycle_rows(studies()) if row.run]
        self.fields["study"].choices = [(row.run.pk, row.cycle.name) for row in rows]  # type: ignore[attr-defined]


class GroupChoice(forms.Form):
    group = forms.ChoiceField(label=_("Group"), required=False)

    def __init__(self, study: Study, codes: list[str], query: QueryDict, **defaults: Any) -> None:
        """Bound to `query`, with the first group where it names none."""
        asked = {name: value for name, value in query.items() if value}
        super().__init__({"group": next(iter(codes), "")} | defaults | asked)
        self.fields["group"].choices = [(code, study.label(code)) for code in codes]  # type: ignore[attr-defined]


class GroupMonthChoice(GroupChoice):
    month = forms.TypedChoiceField(label=_("Month"), choices=list(MONTHS.items()), coerce=int)
