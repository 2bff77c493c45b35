import secrets
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from clp.sampling.calc.design import CHOICES, CRITERIA, CROSSABLE, LARGEST_SEED, MOST_BANDS, Design, Target
from clp.sampling.models import Basis, Replacement
from portal.formats.fields import DecimalField, FloatField
from portal.pages import DateInput

TARGETS = [(target.code, target.code) for target in CHOICES]


class PlanForm(forms.Form):
    """The choices behind a draw, with a field `target-CODE` for each group."""

    meter_cost_eur = DecimalField(
        label=_("Cost of one meter (€)"),
        help_text=_("To buy, fit and read it for the cycle."),
        min_value=0,
        max_digits=9,
        decimal_places=2,
    )
    basis = forms.ChoiceField(label=_("Spread of load"), choices=Basis.choices, widget=forms.RadioSelect)
    error_ratio = FloatField(
        label=_("Error ratio"),
        help_text=_("Where the spread is assumed: how much the load of customers of one size differs."),
        min_value=0,
        max_value=10,
    )
    bands = forms.IntegerField(label=_("Strata of annual energy"), min_value=1, max_value=MOST_BANDS)
    reserve_pct = FloatField(label=_("Reserve (% of the sample)"), min_value=0, max_value=100)
    cross = forms.MultipleChoiceField(
        label=_("Crossed with"),
        help_text=_("Each further stratum takes at least two meters."),
        choices=lambda: [(name, str(CRITERIA[name])) for name in CROSSABLE],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    seed = forms.IntegerField(
        label=_("Seed"),
        help_text=_("Leave it empty for a new random one."),
        min_value=0,
        max_value=LARGEST_SEED,
        required=False,
    )

    field_order = ["meter_cost_eur", "bands", "reserve_pct", "basis", "error_ratio", "cross", "seed"]

    def __init__(self, *args: Any, groups: dict[str, Any], has_measured: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.groups = groups
        if not has_measured:
            del self.fields["basis"]
        self.option_names = list(self.fields)
        for code, name in groups.items():
            self.fields[f"target-{code}"] = forms.ChoiceField(
                label=name, choices=TARGETS, initial=Target().code
            )

    def options(self) -> list[forms.BoundField]:
        return [self[name] for name in self.option_names]

    def values(self) -> dict[str, Any]:
        """What was typed where it is valid, and the starting values elsewhere."""
        values = {"basis": Basis.ASSUMED} | {name: self[name].initial for name in self.fields}
        if self.is_bound:
            values |= self.cleaned_data
        return values

    def design(self) -> Design:
        values = self.values()
        return Design(
            seed=secrets.randbelow(10**9) if values["seed"] is None else values["seed"],
            targets={code: Target.parse(values[f"target-{code}"]) for code in self.groups},
            **{name: values[name] for name in ("bands", "cross", "error_ratio", "reserve_pct")},
        )


class ReplacementForm(forms.ModelForm):
    reason = forms.ChoiceField(
        label=_("Reason"), choices=Replacement.Reason.choices, widget=forms.RadioSelect
    )

    class Meta:
        model = Replacement
        fields = ["reason", "note", "keeps_readings", "from_day"]
        widgets = {"note": forms.Textarea({"rows": 3}), "from_day": DateInput()}
        help_texts = {
            "keeps_readings": _("They then count in the profile, beside those of the new meter."),
            "from_day": _("Kept readings count until the day before, and the new meter's from this day."),
        }
