from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _

from clp.register.calc.groups import ACTIVITIES, OTHER
from portal.calendar.calc import DAY_TYPE_LABELS
from portal.formats.fields import model_field
from portal.forms.merging import EditsStored
from portal.pages import ALREADY_EXISTS, DateInput
from portal.templatetags.portal import num
from tariffs.consumers.calc.templates import TEMPLATES
from tariffs.consumers.calc.windows import ALWAYS, Window, month_runs
from tariffs.consumers.models import Approval, Cluster, TypeConsumer

ACTIVITY_NAMES: dict[Any, Any] = {**ACTIVITIES, OTHER: _("Other")}


def describe_months(months: Sequence[int]) -> str:
    labels = []
    for first, last in month_runs(months):
        if first == last:
            labels.append(str(MONTHS[first]))
        else:
            labels.append(f"{MONTHS[first]}–{MONTHS[last]}")
    return ", ".join(labels)


def describe_window(window: Window) -> str:
    if window == ALWAYS:
        return str(_("All hours"))
    parts = [f"{window.start}–{window.end}"]
    if len(window.days) < 3:
        parts += [str(DAY_TYPE_LABELS[day]) for day in window.days]
    if len(window.months) < 12:
        parts.append(describe_months(window.months))
    return ", ".join(parts)


def measured_year_field() -> forms.DateField:
    return forms.DateField(
        label=_("Measured year starts"),
        help_text=_("The first day of a month. Meters need readings for the twelve months from it."),
        widget=DateInput(),
        initial=lambda: date(timezone.localdate().year - 1, 1, 1),
    )


class StudyForm(forms.Form):
    first_day = measured_year_field()
    count = forms.IntegerField(
        label=_("Clusters"),
        min_value=1,
        max_value=100,
        initial=8,
        help_text=_("Start with many and merge them, or with few and raise their number."),
    )


class NamesForm(EditsStored, forms.Form):
    merged_name = forms.CharField(label=_("Merge the ticked clusters as"), max_length=100, required=False)

    def __init__(self, *args: Any, clusters: list[Cluster], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.numbers = [cluster.number for cluster in clusters]
        for cluster in clusters:
            label = _("Cluster %(number)s") % {"number": cluster.number}
            self.fields[f"name_{cluster.number}"] = forms.CharField(
                label=label,
                initial=cluster.name,
                max_length=100,
                required=False,
                widget=forms.TextInput({"class": "form-control form-control-sm", "aria-label": label}),
            )
            tick = {
                "class": "form-check-input",
                "aria-label": _("Merge cluster %(number)s") % {"number": cluster.number},
            }
            self.fields[f"merge_{cluster.number}"] = forms.BooleanField(
                required=False, widget=forms.CheckboxInput(tick)
            )

    def clean(self) -> None:
        ticked = sum(self.cleaned_data[f"merge_{number}"] for number in self.numbers)
        merged_name = self.cleaned_data.get("merged_name")
        wants_merge = ticked or merged_name
        can_merge = ticked >= 2 and merged_name
        if wants_merge and not can_merge:
            self.add_error("merged_name", _("To merge, tick at least two clusters and give them a name."))

    def names(self) -> dict[int, str]:
        """Each cluster's name by its number. The ticked ones all get the merged name."""
        names = {}
        for number in self.numbers:
            if self.cleaned_data[f"merge_{number}"]:
                names[number] = self.cleaned_data["merged_name"]
            else:
                names[number] = self.cleaned_data[f"name_{number}"]
        return names


class TypeForm(forms.ModelForm):
    segments = forms.MultipleChoiceField(
        label=_("Clusters"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("With none ticked, all count."),
    )
    activities = forms.MultipleChoiceField(
        label=_("Activities"),
        choices=lambda: [(code, str(name)) for code, name in ACTIVITY_NAMES.items()],
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("With none ticked, all count."),
    )

    class Meta:
        model = TypeConsumer
        error_messages = {"name": ALREADY_EXISTS}
        formfield_callback = model_field
        fields = [
            "name",
            "tariff_group",
            "annual_kwh",
            "fuse",
            "electric_heating",
            "activities",
            "segments",
            "in_use",
        ]
        widgets = {
            "electric_heating": forms.Select(choices=[("", _("Either")), (True, _("Yes")), (False, _("No"))])
        }

    def __init__(self, *args: Any, segments: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["segments"]
        field.choices = [(name, name) for name in sorted({*segments, *self.instance.segments})]
        if not field.choices:
            field.help_text = _("Name some clusters to choose among them.")


def _templates(source: str, label: Any) -> forms.MultipleChoiceField:
    def choices() -> list[tuple[str, str]]:
        return [
            (key, f"{template.name}: {num(template.annual_kwh)} kWh {template.fuse}")
            for key, template in TEMPLATES.items()
            if key.startswith(source)
        ]

    return forms.MultipleChoiceField(
        label=label, choices=choices, required=False, widget=forms.CheckboxSelectMultiple
    )


class TemplatesForm(forms.Form):
    kosovo = _templates("kosovo", _("From Kosovo's groups"))
    finland = _templates("finland", _("Finland's type consumers"))


class ApprovalForm(forms.ModelForm):
    class Meta:
        model = Approval
        fields = ["reason"]
        widgets = {"reason": forms.Textarea({"rows": 3})}
        help_texts = {"reason": _("If the checks found errors, the public sees this, without meters' codes.")}


class Selection(forms.Form):
    """A choice that lives in the address. What is not given takes its field's initial value."""

    def __init__(self, query: Any) -> None:
        selected = {}
        for name, field in self.base_fields.items():
            initial = field.initial
            if callable(initial):
                initial = initial()
            selected[name] = query.get(name, initial)
        super().__init__(selected)


class ModelSelection(Selection):
    year = forms.IntegerField(
        label=_("Year"), min_value=2000, max_value=2100, initial=lambda: timezone.localdate().year
    )
    month = forms.TypedChoiceField(label=_("Month"), coerce=int, choices=MONTHS.items(), initial=1)
    day = forms.TypedChoiceField(
        label=_("Day type"),
        coerce=int,
        choices=lambda: list(enumerate(map(str, DAY_TYPE_LABELS.values()))),
        initial=0,
    )
    hour = forms.TypedChoiceField(
        label=_("Hour"), coerce=int, choices=[(h, f"{h:02}:00") for h in range(24)], initial=19
    )
    span = forms.TypedChoiceField(
        label=_("Peaks of"), coerce=int, choices=[(0, _("The year")), *MONTHS.items()], initial=0
    )
    table = forms.TypedChoiceField(label=_("Window"), coerce=int, initial=0)
    rank = forms.IntegerField(label=_("Rank"), min_value=1, max_value=100, initial=1)

    def __init__(self, query: Any, tables: list[str]) -> None:
        super().__init__(query)
        field: Any = self.fields["table"]
        field.choices = list(enumerate(tables))
