"""The forms for balances, applications and ERO's decisions on losses."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from losses.calc.actual import FLOWS
from losses.calc.checks import LABELS
from losses.calc.inputs import FIRST_YEAR, LAST_YEAR, MOST_KWH
from losses.calc.normative import HISTORY_YEARS
from losses.calc.periods import Period
from losses.models import VOLTAGES, Comparator
from losses.operations import later_field, level_field
from losses.queries.balances import companies
from losses.sheets import FIGURES
from portal.errors import InputError
from portal.formats.fields import DecimalField, FloatField, model_field
from portal.forms.merging import EditsStored
from portal.known_names import voltage_name
from portal.pages import ALREADY_EXISTS

OUT_OF_RANGE = _("A loss must be at least 0 and below 100 per cent.")
COMPARATOR_YEARS = 10
YEARS_WITH_OWN_LEVEL = 5


def year_field(label: Any, **options: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=FIRST_YEAR, max_value=LAST_YEAR, **options)


def pct_field(label: Any, places: int | None = 2, **options: Any) -> DecimalField:
    """An optional loss in per cent."""
    if options.get("initial") is not None:
        # A draft stores text or a float, and merging compares what is typed with a Decimal.
        options["initial"] = Decimal(str(options["initial"]))
    return DecimalField(
        label=label,
        min_value=0,
        max_value=Decimal("99.99"),
        decimal_places=places,
        error_messages={"min_value": OUT_OF_RANGE, "max_value": OUT_OF_RANGE},
        required=False,
        **options,
    )


def fallback_fields(initial: Mapping[str, Any]) -> dict[str, forms.Field]:
    """The benchmark trend and the study's result, for a company whose losses were not falling."""
    hint = _(
        "The yearly fall as a share: 0.05 is 5%. It counts only if the company's own trend gives no level."
    )
    return {
        "benchmark_trend": FloatField(
            label=_("Benchmark trend"),
            help_text=hint,
            required=False,
            min_value=0,
            max_value=0.9999,
            initial=initial.get("benchmark_trend"),
        ),
        "study_pct": pct_field(
            _("Or the result of a study, %"),
            help_text=_("Attach the study's report."),
            initial=initial.get("study_pct"),
        ),
    }


def share_fields(voltages: Sequence[str], initial: Mapping[str, Any]) -> dict[str, forms.Field]:
    """Each voltage level's part of a loss level."""
    fields: dict[str, forms.Field] = {}
    for voltage in voltages:
        label = _("Of which at %(level)s, %%") % {"level": voltage_name(voltage)}
        fields[level_field(voltage)] = pct_field(label, initial=initial.get(level_field(voltage)))
    return fields


def term_fields(initial: Mapping[str, Any]) -> dict[str, forms.Field]:
    """A loss level and the years for which it holds."""
    return {
        "first_year": year_field(_("First year"), initial=initial.get("first_year")),
        "last_year": year_field(_("Last year"), initial=initial.get("last_year")),
        "total_pct": pct_field(_("Level, % of the energy received"), initial=initial.get("total_pct")),
    }


def later_fields() -> dict[str, forms.Field]:
    """For a decision that sets a different level for each year."""
    fields: dict[str, forms.Field] = {
        later_field(number): pct_field(_("Level from year %(number)s of the term, %%") % {"number": number})
        for number in range(2, YEARS_WITH_OWN_LEVEL + 1)
    }
    fields[later_field(2)].help_text = _("Leave these empty for one level in all years.")
    return fields


@contextmanager
def errors_on(fields: Mapping[str, str]) -> Iterator[None]:
    """Points an error about a calculation's input at the form's field for it."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, field=fields.get(error.field or "", error.field)) from error


class BalancePeriodForm(forms.Form):
    year = year_field(_("Year"))
    quarter = forms.TypedChoiceField(
        label=_("Period"),
        coerce=int,
        choices=[(0, _("The whole year")), *((quarter, f"Q{quarter}") for quarter in (1, 2, 3, 4))],
    )

    @property
    def period(self) -> Period:
        return Period(self.cleaned_data["year"], self.cleaned_data["quarter"])


class BalanceUploadForm(forms.Form):
    file = forms.FileField(label=_("Spreadsheet or CSV file"), help_text=_("One row for each voltage level."))


class BalanceForm(EditsStored, forms.Form):
    """A grid with a column for each voltage level, and always a spare one."""

    def __init__(self, *args: Any, levels: Sequence[Mapping[str, Any]], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.stored_columns = "|".join(level["name"] for level in levels)
        self.columns = range(min(max(len(levels) + 1, 4), len(VOLTAGES)))
        for column in self.columns:
            given = levels[column] if column < len(levels) else {}
            self.fields[f"name_{column}"] = forms.ChoiceField(
                label=_("Voltage level %(number)s") % {"number": column + 1},
                choices=[("", "–"), *zip(VOLTAGES, map(voltage_name, VOLTAGES), strict=True)],
                required=False,
                initial=given.get("name"),
            )
            voltage = self.data.get(f"name_{column}") or given.get("name") or column + 1
            for name in FIGURES:
                value = given.get(name)
                self.fields[f"{name}_{column}"] = FloatField(
                    label=f"{LABELS[name]} ({voltage_name(voltage)})",
                    min_value=-MOST_KWH if name == "loss_kwh" else 0,
                    max_value=MOST_KWH,
                    required=False,
                    initial=int(value) if value is not None and value == int(value) else value,
                )
        for name, field in self.fields.items():
            style = "form-select" if name.startswith("name") else "form-control num"
            field.widget.attrs |= {"class": style, "aria-label": field.label}
        self.fields["columns_seen"] = forms.CharField(
            required=False, initial=self.stored_columns, widget=forms.HiddenInput
        )

    def heads(self) -> list[forms.BoundField]:
        return [self[f"name_{column}"] for column in self.columns]

    def grid(self) -> list[tuple[str, Any, list[forms.BoundField]]]:
        return [
            (name, LABELS[name], [self[f"{name}_{column}"] for column in self.columns]) for name in FIGURES
        ]

    def _used(self) -> list[int]:
        """The columns in which anything is typed."""

        def has_figure(field: str) -> bool:
            return field in self.errors or self.cleaned_data.get(field) is not None

        return [column for column in self.columns if any(has_figure(f"{name}_{column}") for name in FIGURES)]

    def clean(self) -> None:
        if self.cleaned_data["columns_seen"] not in ("", self.stored_columns):
            # The columns have moved, so merging would put a figure under another voltage level.
            raise forms.ValidationError(
                _("Someone changed the voltage levels while you were editing. Open the page again.")
            )
        if not self._used():
            self.add_error("received_kwh_0", _("Enter the figures of at least one level."))
        for column in self._used():
            if not self.cleaned_data.get(f"name_{column}"):
                self.add_error(f"name_{column}", _("Choose the voltage level."))
            for field in (f"{name}_{column}" for name in FLOWS):
                if field not in self.errors and self.cleaned_data[field] is None:
                    self.add_error(field, _("Enter a figure, or 0 if there is none."))

    def _from_the_top(self) -> list[int]:
        return sorted(self._used(), key=lambda column: VOLTAGES.index(self.cleaned_data[f"name_{column}"]))

    def levels(self) -> list[dict[str, Any]]:
        """The typed levels, from the highest voltage down."""
        return [
            {name: self.cleaned_data[f"{name}_{column}"] for name in ("name", *FIGURES)}
            for column in self._from_the_top()
        ]

    def input_fields(self) -> dict[str, str]:
        """The field for each of the calculation's inputs, for `errors_on`."""
        fields: dict[str, str] = {}
        for index, column in enumerate(self._from_the_top()):
            fields |= {f"levels.{index}.{name}": f"{name}_{column}" for name in ("name", *FIGURES)}
        return fields


class TestYearForm(forms.Form):
    test_year = year_field(_("Test year"))


class HistoryForm(EditsStored, forms.Form):
    """The losses of the test year and the three years before it."""

    def __init__(self, *args: Any, test_year: int, given: Mapping[str, Any], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.test_year = test_year
        self.years = range(test_year - HISTORY_YEARS, test_year + 1)
        known = {int(year): round(loss, 6) for year, loss in given.get("actual_loss_pct", {}).items()}
        for year in self.years:
            label = _("Actual loss in %(year)s, %%") % {"year": year}
            self.fields[f"loss_{year}"] = pct_field(label, None, initial=known.get(year))
        self.fields |= fallback_fields(given)

    def history(self) -> dict[str, Any]:
        losses = {year: self.cleaned_data[f"loss_{year}"] for year in self.years}
        return {
            "test_year": self.test_year,
            "actual_loss_pct": {year: loss for year, loss in losses.items() if loss is not None},
            "benchmark_trend": self.cleaned_data["benchmark_trend"],
            "study_pct": self.cleaned_data["study_pct"],
        }

    def input_fields(self) -> dict[str, str]:
        return {f"actual_loss_pct.{year}": f"loss_{year}" for year in self.years}


class AdjustmentForm(EditsStored, forms.Form):
    def __init__(self, *args: Any, voltages: Sequence[str], given: Mapping[str, Any], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = term_fields(given) | share_fields(voltages, given)
        self.fields["justification"] = forms.CharField(
            label=_("Reasons"),
            max_length=20_000,
            widget=forms.Textarea({"rows": 5}),
            initial=given.get("note"),
        )


class CompanyForm(forms.Form):
    company = forms.ModelChoiceField(
        label=_("Company"), queryset=companies(), to_field_name="code", empty_label=None
    )


class ComparatorForm(forms.ModelForm):
    first_year = year_field(_("First year"))

    class Meta:
        model = Comparator
        error_messages = {"name": ALREADY_EXISTS}
        formfield_callback = model_field
        fields = ["name", "country", "source", "normative_pct"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        known = self.instance.losses_pct
        first = min(known, default=None)
        self.fields["first_year"].initial = first
        self.fields["normative_pct"] = pct_field(_("Approved level, %"))
        for offset in range(COMPARATOR_YEARS):
            label = _("Loss in year %(number)s, %%") % {"number": offset + 1}
            self.fields[f"loss_{offset}"] = pct_field(
                label, None, initial=known.get(first + offset) if first else None
            )

    def losses_pct(self) -> dict[int, Decimal]:
        losses = {
            self.cleaned_data["first_year"] + offset: self.cleaned_data[f"loss_{offset}"]
            for offset in range(COMPARATOR_YEARS)
        }
        return {year: loss for year, loss in losses.items() if loss is not None}


# Names of 0.1.0
PeriodForm = BalancePeriodForm
UploadForm = BalanceUploadForm
