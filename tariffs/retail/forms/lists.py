from datetime import date
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation, Role, User
from portal.formats.fields import DecimalField, FloatField, NumberInput
from portal.forms.merging import EditsStored
from portal.pages import DateInput
from tariffs.consumers.calc.groups import TRANSMISSION_CONNECTED, group_choices
from tariffs.consumers.forms import Selection, measured_year_field
from tariffs.retail.calc.bills import COMPONENTS
from tariffs.retail.calc.household import USUAL_DAY_KWH, USUAL_FUSE, USUAL_NIGHT_KWH
from tariffs.retail.calc.schedules import Dated, price_lines, read_tariffs
from tariffs.retail.forms.editor import plain
from tariffs.retail.forms.rows import FuseField
from tariffs.retail.models import PriceList
from tariffs.retail.queries.approved import approved_on
from tariffs.retail.queries.lists import impacts_for, lists_for


def check_year(day: date) -> None:
    if not 2000 <= day.year <= 2100:
        raise forms.ValidationError(_("Choose a year from 2000 to 2100."))


def next_april() -> date:
    today = timezone.localdate()
    return date(today.year + (today.month >= 4), 4, 1)


class ListForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)
    starts = forms.DateField(
        label=_("In force from"), widget=DateInput(), initial=next_april, validators=[check_year]
    )
    source = forms.ChoiceField(label=_("Start from"), required=False)

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user = user
        filed = impacts_for(user).exclude(price_list__organisation=user.organisation_id)
        field: Any = self.fields["source"]
        field.choices = [
            ("approved", _("The approved tariffs")),
            *(
                (f"list {pk}", name)
                for pk, name in lists_for(user).filter(is_archived=False).values_list("pk", "name")
            ),
            *(
                (f"filed {pk}", f"{_('Filed')}: {name}")
                for pk, name in filed.values_list("pk", "inputs__name")
            ),
            ("", _("Nothing")),
        ]

    def copied(self) -> list[Dated]:
        kind, _space, pk = self.cleaned_data["source"].partition(" ")
        if kind == "list":
            return lists_for(self.user).get(pk=pk).tariffs
        if kind == "filed":
            return read_tariffs(impacts_for(self.user).get(pk=pk).inputs["new"])
        if kind:
            return [row.dated for row in approved_on(self.cleaned_data["starts"])]
        return []


class NameForm(EditsStored, forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)
    is_archived = forms.BooleanField(label=_("Archived"), required=False)


class ImpactForm(forms.Form):
    first_day = measured_year_field()
    against = forms.ModelChoiceField(
        PriceList.objects.none(),
        label=_("Compare with"),
        required=False,
        empty_label=_("The approved tariffs"),
    )
    supplier = forms.ChoiceField(label=_("Customers of"), required=False)
    typed_only = forms.BooleanField(
        label=_("Use only the typed billing determinants"),
        help_text=_("This needs no meter data. Every price must have a quantity."),
        required=False,
    )

    def __init__(self, *args: Any, user: User, price_list: PriceList, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: Any = self.fields
        fields["against"].queryset = lists_for(user).filter(is_archived=False).exclude(pk=price_list.pk)
        suppliers = Organisation.objects.filter(kind=Role.SUPPLIER).values_list("code", "name")
        fields["supplier"].choices = [("", _("All suppliers")), *suppliers]
        if user.role == Role.SUPPLIER:
            del fields["supplier"]


class SolverForm(forms.Form):
    target_eur = DecimalField(label=_("Allowed revenue, €"), min_value=1, max_value=10**12, decimal_places=2)
    groups = forms.TypedMultipleChoiceField(
        label=_("Scale these groups"), coerce=int, widget=forms.CheckboxSelectMultiple
    )
    components = forms.MultipleChoiceField(label=_("Scale these prices"), widget=forms.CheckboxSelectMultiple)
    seen = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, tariffs: list[Dated], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        components = {line.component for dated in tariffs for line in price_lines(dated.tariff)}
        used: dict[str, Any] = {
            "groups": (group_choices(), {dated.group for dated in tariffs}),
            "components": (COMPONENTS.items(), components),
        }
        for name, (choices, present) in used.items():
            field: Any = self.fields[name]
            field.choices = [(key, str(label)) for key, label in choices if key in present]
            field.initial = list(present)


class ForecastForm(forms.Form):
    sales_gwh = FloatField(
        label=_("Or scale all that was measured to these sales, GWh"),
        min_value=0.001,
        max_value=1e6,
        required=False,
    )
    seen = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, data: Any, price_list: PriceList) -> None:
        super().__init__(data, initial={"seen": price_list.revision})
        self.lines = [(dated, line) for dated in price_list.tariffs for line in price_lines(dated.tariff)]
        for number, (dated, line) in enumerate(self.lines):
            label = f"{dated.group}: {line.label}"
            self.fields[f"quantity_{number}"] = FloatField(
                label=label,
                min_value=0,
                max_value=1e13,
                required=False,
                initial=plain(price_list.forecast.get(dated.key(line))),
                widget=NumberInput({"class": "form-control form-control-sm num", "aria-label": label}),
            )

    def typed(self) -> dict[str, float]:
        values = {d.key(line): self.cleaned_data[f"quantity_{n}"] for n, (d, line) in enumerate(self.lines)}
        return {key: value for key, value in values.items() if value is not None}


class InForceForm(forms.Form):
    decision = forms.CharField(
        label=_("Decision"), max_length=300, help_text=_("Its number and date. This is public.")
    )
    reason = forms.CharField(
        label=_("Reason"),
        help_text=_("Needed only if the checks found errors."),
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 2}),
    )
    seen = forms.IntegerField(widget=forms.HiddenInput)


class DaySelection(Selection):
    on = forms.DateField(
        label=_("In force on"), widget=DateInput(), initial=timezone.localdate, validators=[check_year]
    )


def _amount(label: Any, **options: Any) -> FloatField:
    return FloatField(label=label, min_value=0, max_value=1e9, **options)


def _distribution_groups() -> list[tuple[int, str]]:
    return [(group, label) for group, label in group_choices() if group != TRANSMISSION_CONNECTED]


class CalculatorForm(Selection):
    group = forms.TypedChoiceField(
        label=_("Tariff group"), coerce=int, choices=_distribution_groups, initial=5
    )
    month = forms.TypedChoiceField(
        label=_("Month"), coerce=int, choices=MONTHS.items(), initial=lambda: timezone.localdate().month
    )
    day_kwh = _amount(_("Day, kWh"), initial=USUAL_DAY_KWH)
    night_kwh = _amount(_("Night, kWh"), initial=USUAL_NIGHT_KWH)
    fuse = FuseField(label=_("Fuse"), required=False, max_length=12, initial=USUAL_FUSE)
    peak_kw = _amount(_("Highest power, kW"), required=False)
    kvarh = _amount(_("Reactive energy, kvarh"), required=False)
    day_export_kwh = _amount(_("Exported by day, kWh"), required=False)
    night_export_kwh = _amount(_("Exported at night, kWh"), required=False)
    credit_kwh = _amount(_("Earlier credit, kWh"), required=False)
