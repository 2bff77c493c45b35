from django import forms
from django.utils.translation import gettext_lazy as _

from clp.series.forms import clock_field, day_field
from clp.weather.models import District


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
        fields = ["name", "latitude", "longitude"]


class DistrictChoice(forms.Form):
    district = forms.ModelChoiceField(
        District.objects.all(), label=_("District"), required=False, empty_label=None
    )


class DownloadForm(forms.Form):
    district = forms.ModelChoiceField(District.objects.exclude(latitude=None), label=_("District"))
    first_day = day_field(_("From"))
    last_day = day_field(_("To"))
