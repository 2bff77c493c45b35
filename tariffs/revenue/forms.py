"""The forms that set up a scenario and take its figures."""

import re
import zlib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation
from portal.formats.fields import KeepsTyped, NumberInput, typed_number
from portal.forms.merging import EditsStored
from portal.numbers import rounded
from portal.pages import DateInput
from tariffs.revenue import queries
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Purchase, Sector
from tariffs.revenue.calc.parts import ACTIVITIES, ASSET_CLASSES, PARTS
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.calc.terms.term import ANY, Range
from tariffs.revenue.history import OPTIONS, RULE_NAMES

RULES = list(RULE_NAMES.items())


def plain(value: Decimal) -> str:
    """A stored figure as it is typed, without an exponent or trailing zeros."""
    return f"{value.normalize():f}"


class FigureField(KeepsTyped):
    """A number as it is typed or pasted from a spreadsheet, with either decimal mark, within a range."""

    def __init__(self, *, within: Range = ANY, **options: Any) -> None:
        options.setdefault(
            "widget", NumberInput({"type": "text", "inputmode": "decimal", "autocomplete": "off"})
        )
        super().__init__(**options)
        self.within = within

    def prepare_value(self, value: Any) -> Any:
        return plain(value) if isinstance(value, Decimal) else value

    def has_changed(self, initial: Any, data: Any) -> bool:
        # A stored figure comes back as text with a decimal point.
        return super().has_changed(None if initial in (None, "") else Decimal(str(initial)), data)

    def to_python(self, value: Any) -> Decimal | None:
        if isinstance(value, Decimal):
            return value
        text = re.sub(r"[\s€%]", "", str(value or ""))
        if not text:
            return None
        number = typed_number(text)
        # A spreadsheet writes 1.23E+11 where a column is too narrow, and the other digits are lost.
        if "e" in text.lower() or abs(number) >= 10**15 or number != rounded(number, 20):
            raise forms.ValidationError(_("Enter a number."))
        if fault := self.within.fault(float(number), str(_("The value"))):
            raise forms.ValidationError(str(fault))
        return number


def reason_field(required: bool = False) -> forms.CharField:
    widget = forms.Textarea({"rows": 2})
    return forms.CharField(label=_("Reason"), required=required, max_length=2000, widget=widget)


class CopyForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)


class ScenarioOptionsForm(CopyForm):
    rule = forms.ChoiceField(label=_("Supplier's revenue"), choices=RULES)
    smoothed = forms.BooleanField(label=_("Smooth revenue over the period"), required=False)


def _option_label(name: str) -> Any:
    return _(OPTIONS[name].template)


class PeriodSetupForm(ScenarioOptionsForm):
    """How a period is set up. A program that sends none of these options leaves them as they are."""

    has_options = forms.BooleanField(required=False, initial=True, widget=forms.HiddenInput)
    has_stations = forms.BooleanField(
        label=_option_label("has_stations"),
        help_text=_("Remove the tick for today's market, in which generation has left regulation."),
        required=False,
        initial=True,
    )
    networks_buy_losses = forms.BooleanField(label=_option_label("networks_buy_losses"), required=False)
    sources = forms.CharField(
        label=_option_label("purchases"),
        help_text=_(
            "One name a line. Each gets a row of GWh and a row of prices. Leave it empty for one amount."
        ),
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 3}),
    )
    carries_forward = forms.BooleanField(label=_option_label("carries_forward"), required=False, initial=True)
    indexes_by_last_year = forms.BooleanField(label=_option_label("indexes_by_last_year"), required=False)

    def clean_sources(self) -> list[Purchase]:
        rows: dict[str, Purchase] = {}
        for name in filter(None, map(str.strip, self.cleaned_data["sources"].splitlines())):
            key = f"p{zlib.crc32(name.casefold().encode()):08x}"
            if key in rows:
                raise forms.ValidationError(_("%(name)s is given twice.") % {"name": name})
            rows[key] = Purchase(key=key, name=name[:100])
        return list(rows.values())

    def settings(self) -> dict[str, Any]:
        """The arguments for creating or configuring the scenario."""
        chosen = dict(self.cleaned_data)
        if not chosen.pop("has_options", False):
            return {name: value for name, value in chosen.items() if name not in PERIOD_OPTIONS}
        chosen["purchases"] = chosen.pop("sources")
        return chosen


PERIOD_OPTIONS = [name for name in PeriodSetupForm.base_fields if name not in ScenarioOptionsForm.base_fields]


class ScenarioSettingsForm(EditsStored, PeriodSetupForm):
    first_year = forms.IntegerField(
        label=_("First tariff year"),
        help_text=_(
            "The inputs move with it. Those of years that are no longer in the scenario are dropped."
        ),
        min_value=2000,
        max_value=2090,
        required=False,
    )
    year_count = forms.IntegerField(label=_("Number of years"), min_value=1, max_value=10, required=False)
    is_archived = forms.BooleanField(label=_("Hide it from the list"), required=False)
    field_order = ["name", "first_year", "year_count"]


class ScenarioForm(PeriodSetupForm):
    indexes_by_last_year = None  # type: ignore[assignment]
    rolls_forward = forms.BooleanField(
        label=_("Open it from the period before, if there is one"),
        help_text=_("It takes the closing assets, O&M and revenue, and the last year's forecasts."),
        required=False,
        initial=True,
    )
    first_year = forms.IntegerField(label=_("First tariff year"), min_value=2000, max_value=2090)
    year_count = forms.IntegerField(label=_("Number of years"), min_value=1, max_value=10, initial=5)
    field_order = ["name", "first_year", "year_count", "rolls_forward"]


class GridForm(EditsStored, forms.Form):
    """A field for each key.

    Beside each, `shown:` returns what the page held, so that only what was retyped is saved.
    """

    reason = reason_field()

    def __init__(self, *args: Any, sector: Sector, book: Book, keys: list[Key], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.keys = keys
        self.not_stored = {"reason", *(f"shown:{key}" for key in keys)}
        for key in keys:
            entry = sector.entry(key)
            term = term_of(key.name)
            label = book.label(key.name)
            self.fields[str(key)] = FigureField(
                label=f"{label} {key.year or ''}".strip(),
                within=term.range,
                required=False,
                initial=entry.value if entry and entry.source != "parameter" else None,
            )
            self.fields[f"shown:{key}"] = forms.CharField(required=False)

    def changes(self) -> Mapping[Key, InputEntry | None]:
        """The figures that were retyped. None is one that was emptied."""
        changes = {}
        for key in self.keys:
            value = self.cleaned_data[str(key)]
            text = "" if value is None else plain(value)
            is_retyped = str(key) in self.data and text != self.cleaned_data[f"shown:{key}"]
            if is_retyped and value != self.fields[str(key)].initial:
                changes[key] = None if value is None else InputEntry(value=value)
        return changes


class FigureForm(EditsStored, forms.Form):
    not_stored = ("reason",)

    value = FigureField(label=_("Value"), required=False)
    reason = reason_field()


class ScenarioUploadForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("XLSX or CSV."))
    reason = reason_field()


class ProjectFields(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=100)
    asset_class = forms.ChoiceField(label=_("Class"), choices=list(ASSET_CLASSES.items()))
    value_keur = FigureField(label=_("Value or cost (€000)"), within=term_of("asset_value_keur").range)
    years = FigureField(
        label=_("Years of life left"),
        within=term_of("asset_years").range,
        required=False,
        help_text=_("Empty for a project that takes the life of its class."),
    )
    service_date = forms.DateField(
        label=_("Service date"), required=False, widget=DateInput, help_text=_("Empty for an opening asset.")
    )
    benefit = forms.CharField(
        label=_("Benefit"), required=False, max_length=1000, widget=forms.Textarea({"rows": 2})
    )
    net_benefit_keur = FigureField(label=_("Discounted net benefit (€000)"), required=False)


class AssetForm(EditsStored, ProjectFields):
    not_stored = ("remove", "reason")

    priority = forms.IntegerField(label=_("Priority"), required=False, min_value=1, max_value=9999)
    taken_back = forms.BooleanField(
        label=_("Not brought into service"),
        required=False,
        help_text=_("From the next year it is left out, and what it earned is taken back."),
    )
    remove = forms.BooleanField(label=_("Remove it from the scenario"), required=False)
    reason = reason_field()


class LicencesForm(EditsStored, forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = dict(queries.holders())
        licensees = Organisation.objects.filter(kind__in=queries.LICENSEES)
        for activity in ACTIVITIES:
            self.fields[activity] = forms.ModelChoiceField(
                licensees, label=str(PARTS[activity]), required=False
            )


# Names of 0.1.0
OptionsForm = ScenarioOptionsForm
SettingsForm = ScenarioSettingsForm
UploadForm = ScenarioUploadForm
