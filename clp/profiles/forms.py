from datetime import date
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _

from clp.profiles.calc.tables import COLUMNS
from clp.profiles.models import Cycle
from clp.register.calc.groups import Group
from portal.calendar.calc import KOSOVO_ZONE
from portal.calendar.fields import ClockField
from portal.calendar.models import Calendar
from portal.forms.merging import EditsStored
from portal.pages import DateInput


class CycleForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=100)
    year = forms.IntegerField(label=_("Year"), min_value=1990, max_value=2100)
    month = forms.TypedChoiceField(label=_("First month"), choices=MONTHS.items(), coerce=int, initial=1)
    zone = ClockField(label=_("Clock"), initial=KOSOVO_ZONE)
    calendar = forms.ModelChoiceField(Calendar.objects.all(), label=_("Holiday calendar"), empty_label=None)

    def other_cycles(self) -> QuerySet[Cycle]:
        return Cycle.objects.all()

    def clean_name(self) -> str:
        if self.other_cycles().filter(name=self.cleaned_data["name"]).exists():
            raise forms.ValidationError(_("Another cycle has this name."))
        return self.cleaned_data["name"]

    def cycle(self) -> Cycle:
        data = self.cleaned_data
        first_day = date(data["year"], data["month"], 1)
        return Cycle(name=data["name"], first_day=first_day, zone=data["zone"], calendar=data["calendar"])


class EditCycleForm(EditsStored, CycleForm):
    def __init__(self, *args: Any, stored: Cycle, **kwargs: Any) -> None:
        kwargs["initial"] = {
            "name": stored.name,
            "year": stored.first_day.year,
            "month": stored.first_day.month,
            "zone": stored.zone,
            "calendar": stored.calendar,
        }
        super().__init__(*args, **kwargs)
        self.stored = stored

    def other_cycles(self) -> QuerySet[Cycle]:
        return Cycle.objects.exclude(pk=self.stored.pk)

    def cycle(self) -> Cycle:
        edited = super().cycle()
        edited.pk = self.stored.pk
        edited.user_id = self.stored.user_id
        edited.created_at = self.stored.created_at
        return edited


def reason_field() -> forms.CharField:
    """For passing the gate's errors."""
    return forms.CharField(
        label=_("Why it goes out despite the errors"),
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 3}),
        help_text=_("The public sees this. Meters' codes are taken out of it."),
    )


class PublishForm(forms.Form):
    in_force_from = forms.DateField(
        label=_("In force from"),
        initial=timezone.localdate,
        widget=DateInput,
        help_text=_("Settlement uses this version from that day until the next version."),
    )
    remark = forms.CharField(
        label=_("Public remark"),
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 3}),
        help_text=_("Needed if a profile has empty values."),
    )

    def __init__(
        self, *args: Any, lacking: list[Group], offered: list[Group], has_errors: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.lacking = lacking
        for group in lacking:
            self.fields[f"for-{group.code}"] = forms.ChoiceField(
                label=_("Substitute in settlement for %(group)s") % {"group": group.label},
                choices=[("", _("None")), *((other.code, other.label) for other in offered)],
                required=False,
            )
        if has_errors:
            self.fields["reason"] = reason_field()

    def substitutes(self) -> dict[str, str]:
        return {group.code: self.cleaned_data[f"for-{group.code}"] for group in self.lacking}


class Selection(forms.Form):
    """What the address of a profile's page or download may choose."""

    VIEWS = {
        "months": _("By month"),
        "seasons": _("By season"),
        "year": _("Year"),
        "duration": _("Load duration"),
        "table": _("Table"),
    }
    view = forms.ChoiceField(choices=VIEWS.items(), required=False)
    unit = forms.ChoiceField(choices=[("kwh", "kWh"), ("normalised", "")], required=False)
    month = forms.IntegerField(min_value=1, max_value=12, required=False)
    year = forms.IntegerField(required=False)
    table = forms.ChoiceField(choices=[(name, name) for name in COLUMNS], required=False)
    version = forms.IntegerField(min_value=1, required=False)
    group = forms.SlugField(required=False)
