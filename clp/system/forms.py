from django import forms
from django.utils.translation import gettext_lazy as _

from clp.series.forms import clock_field, day_field


class LoadForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("CSV or XLSX."))
    zone = clock_field()
    step_minutes = forms.TypedChoiceField(
        label=_("Interval"),
        choices=[
            ("", _("As the times show")),
            (15, _("15 minutes")),
            (30, _("30 minutes")),
            (60, _("60 minutes")),
        ],
        coerce=int,
        empty_value=None,
        required=False,
    )
    end_stamps = forms.BooleanField(label=_("Times mark the end of each interval"), required=False)


class AsOfForm(forms.Form):
    as_of = forms.IntegerField(min_value=0, max_value=2**62, required=False)


class WeekForm(forms.Form):
    day = day_field(_("Week from"), required=False)
