"""The forms of the tariff procedures."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.casework.models import Case
from portal.forms.merging import EditsStored
from portal.known_names import unit_name
from portal.numbers import rounded
from portal.pages import DateInput
from portal.parameters.queries import values_on
from portal.text import msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.analysis import CHARGES
from tariffs.revenue.calc.book import label_of
from tariffs.revenue.calc.carryover import forecasts_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.calc.terms.term import AMOUNT, POSITIVE, Range
from tariffs.revenue.forms import FigureField, ProjectFields
from tariffs.revenue.models import Scenario
from tariffs.revenue.parameters import INPUT_VALUES
from tariffs.reviews.calc import proposed_keys, published_decimals
from tariffs.reviews.models import Comment

# What a proposal for input values must hold: Schedule 3, paragraph 5.
CONTENTS = {
    "item_1": msg("5.1 This year's regulated revenue"),
    "item_2": msg("5.2 This year's costs"),
    "item_3": msg("5.3 Annual report and audited accounts"),
    "item_4": msg("5.4 Consumption in the last twelve months"),
    "item_5": msg("5.5 Forecast consumption"),
    "item_6": msg("5.6 Number of customers"),
    "item_7": msg("5.7 Forecast number of customers"),
    "item_8": msg("5.8 Forecast allowed revenue, by cost"),
    "item_9": msg("5.9 Billing determinants, actual and forecast"),
    "item_11": msg("5.11 Studies commissioned, if any"),
}
EVENT_KINDS = {
    "tax": _("Change in a tax rate"),
    "force-majeure": _("Force majeure"),
    "other": _("Other event"),
}


def text_field(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=10_000, widget=forms.Textarea({"rows": 3}), **options)


class YearForm(forms.Form):
    year = forms.IntegerField(min_value=2009, max_value=2049, required=False)


class StartForm(forms.Form):
    year = forms.IntegerField(label=_("Tariff year"), min_value=2009, max_value=2049)
    description = text_field(_("What happened, and its expected impact"))

    def __init__(self, *args: Any, kind: Any, parts: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [(part, PARTS[part]) for part in parts]
        if kind.one_activity:
            self.fields["parts"] = forms.ChoiceField(label=_("Activity"), choices=choices)
        else:
            widget = forms.CheckboxSelectMultiple
            # A case is about one licensee, so ERO has to choose.
            is_one_licensee = len({revenue.holders()[part] for part in parts}) == 1
            self.fields["parts"] = forms.MultipleChoiceField(
                label=_("Activities"),
                choices=choices,
                initial=parts if is_one_licensee else [],
                widget=widget,
            )
        if not kind.asks_description:
            del self.fields["description"]
        self.order_fields(["year", "parts"])

    def clean_parts(self) -> list[str]:
        chosen = self.cleaned_data["parts"]
        return [chosen] if isinstance(chosen, str) else [part for part in PARTS if part in chosen]


class ProcedureForm(EditsStored, forms.Form):
    """The form of a procedure's draft.

    It takes its `case`, and `draft()` gives what to add to the case's data.
    """

    intro: Any = ""

    def __init__(self, *args: Any, case: Case, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = dict(case.data)
        self.add_fields(case)
        self._restore_types()

    def _restore_types(self) -> None:
        """A draft is stored as JSON, and merging compares what is typed with dates and decimals."""
        for name, field in self.fields.items():
            stored = self.get_initial_for_field(field, name)
            if isinstance(stored, str) and isinstance(field, FigureField):
                self.initial[name] = Decimal(stored)
            elif isinstance(stored, str) and isinstance(field, forms.DateField):
                self.initial[name] = date.fromisoformat(stored)

    def add_fields(self, case: Case) -> None:
        pass

    def draft(self) -> dict[str, Any]:
        return self.cleaned_data


class ProposedFiguresForm(ProcedureForm):
    intro = _("State what you ask for. The site works each figure out again from your inputs.")

    def add_fields(self, case: Case) -> None:
        base = revenue.reference_for(case.data["year"])
        licensees_scenarios = Scenario.objects.filter(
            organisation=case.organisation, base=base, is_locked=False, is_deleted=False
        )
        self.fields["scenario"] = forms.ModelChoiceField(
            licensees_scenarios, label=_("Scenario with your inputs"), empty_label=None
        )
        book = calculate(revenue.inputs_of(Scenario.objects.get(pk=case.data["scenario"])))
        for key in proposed_keys(case.data["parts"], case.data["year"]):
            term = term_of(key.name)
            value = book.value(*key)
            worked_out = None if value is None else rounded(value, published_decimals(key.name))
            self.fields[str(key)] = FigureField(
                label=f"{PARTS[key.part]} · {book.label(key.name)} ({unit_name(term.unit)})",
                within=AMOUNT,
                initial=case.data["proposed"].get(str(key), worked_out),
                help_text="" if value is None else _("Your inputs give %(value)s.") % {"value": worked_out},
            )

    def draft(self) -> dict[str, Any]:
        proposed = dict(self.cleaned_data)
        return {"scenario": proposed.pop("scenario").pk, "proposed": proposed}


class RecordForm(ProcedureForm):
    intro = _("Next year's corrections compare the outturn with the forecasts that you enter here.")
    valid_from = forms.DateField(label=_("Valid from"), widget=DateInput)

    def add_fields(self, case: Case) -> None:
        year = case.data["year"]
        self.initial.setdefault("valid_from", revenue.year_start(year))
        for part in case.data["parts"]:
            charges = CHARGES.get(part, [])
            for name in ["mar_keur", *charges, *forecasts_of(part)]:
                key = str(Key(part, name, year))
                self.fields[key] = FigureField(
                    label=f"{PARTS[part]} · {label_of(name)} ({unit_name(term_of(name).unit)})",
                    within=POSITIVE if name == "mar_keur" else AMOUNT,
                    required=name not in charges,
                    initial=case.data["recorded"].get(key),
                )

    def draft(self) -> dict[str, Any]:
        figures = {key: value for key, value in self.cleaned_data.items() if value is not None}
        return {"valid_from": figures.pop("valid_from"), "recorded": figures}


class CostsForm(ProcedureForm):
    value_keur = FigureField(label=_("Proposed costs (€000)"), within=AMOUNT)
    basis = text_field(_("How they are made up"))


def input_value_fields(initial: Mapping[str, Any]) -> dict[str, forms.Field]:
    """An optional field for each input value."""
    return {
        parameter.key: FigureField(
            label=f"{parameter.label} ({parameter.unit})",
            required=False,
            initial=initial.get(parameter.key),
            within=Range(float(parameter.minimum), float(parameter.maximum)),
        )
        for parameter in INPUT_VALUES
    }


class InputValuesForm(ProcedureForm):
    intro = _("Leave a value empty to keep it. For each item, say in which attachment it is.")

    def add_fields(self, case: Case) -> None:
        self.fields |= input_value_fields(case.data)
        for key, value in values_on(INPUT_VALUES, revenue.year_start(case.data["year"])).items():
            if value is not None:
                self.fields[key].help_text = _("In force: %(value)s") % {"value": f"{value.normalize():f}"}
        for name, label in CONTENTS.items():
            self.fields[name] = forms.CharField(label=str(label), required=False, max_length=500)


class EventsForm(ProcedureForm):
    """Has one empty event more than the draft, so that saving makes room for the next."""

    intro = _("Give each event's changes up to the year's end. Save to add another; empty one to remove it.")
    last_revenue_keur = FigureField(label=_("Last year's billed revenue (€000)"), within=AMOUNT)
    spread_years = forms.IntegerField(label=_("Years to spread it over"), min_value=1, initial=1)

    def add_fields(self, case: Case) -> None:
        year = case.data["year"]
        events: list[dict[str, Any]] = [*case.data.get("events", []), {}]
        self.first_day = revenue.year_start(year)
        self.last_day = revenue.year_start(year + 1) - timedelta(days=1)
        self.years_left = revenue.reference_for(year).last_year - year + 1
        self.count = len(events)
        for number, event in enumerate(events, 1):
            for name, field in self._event_fields().items():
                field.label = f"{_('Event %(number)s') % {'number': number}}: {field.label}"
                field.required = False
                field.initial = event.get(name)
                self.fields[f"{name}_{number}"] = field

    @staticmethod
    def _event_fields() -> dict[str, forms.Field]:
        return {
            "description": text_field(_("Description")),
            "kind": forms.ChoiceField(label=_("Kind"), choices=[("", ""), *EVENT_KINDS.items()]),
            "day": forms.DateField(label=_("Date"), widget=DateInput),
            "cost_change_keur": FigureField(label=_("Change in cost (€000)")),
            "revenue_change_keur": FigureField(label=_("Change in revenue (€000)")),
            "qualifies": forms.BooleanField(
                label=_("It meets the conditions of Schedules 6 and 7"),
                help_text=_(
                    "It was beyond your control, and the annual updates will not recover it in full."
                ),
            ),
        }

    def clean(self) -> None:
        self.events = []
        for number in range(1, self.count + 1):
            event = {name: self.cleaned_data.get(f"{name}_{number}") for name in self._event_fields()}
            empty = [name for name, value in event.items() if value in (None, "") and name != "qualifies"]
            # An event with nothing but its tick is the spare one, or one to remove.
            if len(empty) == len(event) - 1:
                continue
            for name in (name for name in empty if f"{name}_{number}" not in self.errors):
                self.add_error(f"{name}_{number}", _("This field is required."))
            if event["day"] and not self.first_day <= event["day"] <= self.last_day:
                self.add_error(f"day_{number}", _("The date must lie in the tariff year."))
            self.events.append(event)
        if self.cleaned_data.get("spread_years", 1) > self.years_left:
            self.add_error("spread_years", _("The years must lie within the period."))

    def draft(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in self.declared_fields} | {"events": self.events}


class SubstitutionForm(ProcedureForm, ProjectFields):
    intro = _("The alternative must bring customers at least the same net benefit.")

    def add_fields(self, case: Case) -> None:
        for name in ("service_date", "benefit", "net_benefit_keur"):
            self.fields[name].required = True
            self.fields[name].help_text = ""
        self.sector = revenue.typed_inputs(revenue.reference_for(case.data["year"]))

    def clean_service_date(self) -> Any:
        if self.sector.year_of(self.cleaned_data["service_date"]) not in self.sector.years:
            raise forms.ValidationError(_("The service date is outside the scenario's years."))
        return self.cleaned_data["service_date"]


class PublicCommentForm(forms.ModelForm):
    class Meta:
        model = Comment
        fields = ["author", "email", "text"]
        widgets = {"text": forms.Textarea({"rows": 6})}


class ModerationForm(EditsStored, forms.Form):
    state = forms.ChoiceField(
        label=_("Decision"),
        choices=[(Comment.State.PUBLISHED, _("Publish")), (Comment.State.WITHHELD, _("Withhold"))],
        widget=forms.RadioSelect,
    )
    response = text_field(_("ERO's response, or why it is withheld"), required=False)


# Names of 0.1.0
ApplicationForm = ProposedFiguresForm
CommentForm = PublicCommentForm
DraftForm = ProcedureForm
