"""The forms of a retail tariff application: its costs and reasons, and ERO's own prices."""

from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role
from portal.formats.fields import FloatField
from portal.forms.merging import EditsStored
from tariffs.consumers.calc.groups import TIMED_METERS, group_label
from tariffs.retail.calc.costs import Costs
from tariffs.retail.models import PriceList


def _eur(label: Any) -> FloatField:
    return FloatField(label=label, min_value=0, max_value=1e12)


def _price(label: Any) -> FloatField:
    return FloatField(label=label, min_value=0.01, max_value=1e5)


class StartReviewForm(forms.Form):
    year = forms.IntegerField(label=_("Tariff year"), min_value=2009, max_value=2049)


class OwnPricesField(forms.ModelChoiceField):
    """One of ERO's price lists. Its value is the prices, so that a later edit alters no decision."""

    def __init__(self, starts: date) -> None:
        super().__init__(
            PriceList.objects.filter(organisation__kind=Role.ERO, starts=starts, is_archived=False),
            label=_("Price list"),
            help_text=_("In the tariff editor, start a list from the filed one, for the same day."),
        )

    def clean(self, value: Any) -> dict[str, Any]:
        price_list = super().clean(value)
        return {"tariffs": price_list.stored_tariffs, "forecast": price_list.forecast}


class ApplicationForm(EditsStored, forms.Form):
    energy_eur = _eur(_("Energy, €"))
    capacity_eur = _eur(_("Capacity, €"))
    network_eur = _eur(_("Network charges, €"))
    losses_eur = _eur(_("Of those, for losses, €"))
    distribution_pct = FloatField(
        label=_("Distribution's share of the rest, %"), min_value=0, max_value=100, required=False
    )
    retail_eur = _eur(_("Retail and working capital, €"))
    winter_day_price = _price(_("Winter day"))
    winter_night_price = _price(_("Winter night"))
    summer_day_price = _price(_("Summer day"))
    summer_night_price = _price(_("Summer night"))
    path_years = forms.IntegerField(
        label=_("Years to remove cross-subsidies"), min_value=1, max_value=20, initial=3
    )
    block_reasons = forms.CharField(
        label=_("Reasons for blocks"),
        help_text=_(
            "Blocks may serve efficient use, or protect vulnerable customers (Art. 18.5). This is public."
        ),
        required=False,
        max_length=5000,
        widget=forms.Textarea({"rows": 3}),
    )

    def __init__(self, data: Any, groups: list[int], draft: dict[str, Any]) -> None:
        super().__init__(data, initial=draft | draft["costs"])
        self.groups = groups
        for group in groups:
            saved = {"customer_weight": 1, "meters_by_time": group in TIMED_METERS}
            saved |= draft.get("groups", {}).get(str(group), {})
            fields = {
                "customer_weight": FloatField(label=_("Weight of a customer"), min_value=0, max_value=1e4),
                "loss_pct": FloatField(label=_("Losses at its level, %"), min_value=0, max_value=99),
                "meters_by_time": forms.BooleanField(
                    label=_("Meters record the time of use"), required=False
                ),
            }
            for name, field in fields.items():
                field.initial = saved.get(name)
                self.fields[f"{name}_{group}"] = field

    def costs(self) -> list[forms.BoundField]:
        return [
            self[name] for name in self.fields if name in Costs.model_fields and not name.endswith("_price")
        ]

    def prices(self) -> list[forms.BoundField]:
        return [self[name] for name in Costs.model_fields if name.endswith("_price")]

    def _field_names(self, group: int) -> list[str]:
        return [name for name in self.fields if name.endswith(f"_{group}")]

    def group_rows(self) -> list[tuple[Any, list[forms.BoundField]]]:
        return [
            (group_label(group), [self[name] for name in self._field_names(group)]) for group in self.groups
        ]

    def clean_distribution_pct(self) -> float:
        return self.cleaned_data["distribution_pct"] or 0

    def clean(self) -> None:
        if self.cleaned_data.get("losses_eur", 0) > self.cleaned_data.get("network_eur", float("inf")):
            self.add_error("losses_eur", _("This cannot be more than the network charges."))

    def draft(self) -> dict[str, Any]:
        """The answers, as the application's case keeps them."""
        data = self.cleaned_data
        groups = {}
        for group in self.groups:
            names = self._field_names(group)
            groups[str(group)] = {name.removesuffix(f"_{group}"): data[name] for name in names}
        return {
            "costs": {name: data[name] for name in Costs.model_fields},
            "groups": groups,
            "path_years": data["path_years"],
            "block_reasons": data["block_reasons"],
        }
