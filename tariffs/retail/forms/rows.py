"""The editor's kinds of row."""

from typing import Any

from django import forms
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.errors import InputError
from portal.formats.fields import DecimalField, FloatField
from tariffs.consumers.calc.fuses import plain_fuse
from tariffs.consumers.calc.peaks import WINDOW_RANKS
from tariffs.consumers.calc.windows import SLOTS, Window, clock, month_runs

DAYS = {
    "working saturday sunday": _("Every day"),
    "working": _("Working days"),
    "working saturday": _("Working days and Saturdays"),
    "saturday sunday": _("Weekends and holidays"),
    "saturday": _("Saturday"),
    "sunday": _("Sunday or holiday"),
    "working sunday": _("All but Saturdays"),
}
TIMES = [(clock(slot), clock(slot)) for slot in range(SLOTS + 1)]


def price_field(label: Any, **options: Any) -> DecimalField:
    return DecimalField(label=label, min_value=0, max_value=10**6, decimal_places=6, **options)


def limit_field(label: Any, *, required: bool = False, least: float = 0.001) -> FloatField:
    return FloatField(label=label, min_value=least, max_value=1e9, required=required)


class FuseField(forms.CharField):
    def clean(self, value: Any) -> str:
        try:
            return plain_fuse(super().clean(value))
        except InputError as error:
            raise forms.ValidationError(str(error.message)) from error


class TimesRow(forms.Form):
    first_month = forms.TypedChoiceField(label=_("From month"), coerce=int, choices=MONTHS.items(), initial=1)
    last_month = forms.TypedChoiceField(label=_("To month"), coerce=int, choices=MONTHS.items(), initial=12)
    days = forms.ChoiceField(label=_("Days"), choices=DAYS.items(), initial=next(iter(DAYS)))
    start = forms.ChoiceField(label=_("From"), choices=TIMES[:-1], initial="00:00")
    end = forms.ChoiceField(label=_("To"), choices=TIMES, initial="24:00")


def window_of(row: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Window` from a row of the editor. Its months may run over the new year."""
    month_count = (row["last_month"] - row["first_month"]) % 12 + 1
    months = [(row["first_month"] + offset - 1) % 12 + 1 for offset in range(month_count)]
    return {"months": months, "days": row["days"].split(), "start": row["start"], "end": row["end"]}


def rows_of(window: Window) -> list[dict[str, Any]]:
    """The editor's rows for a window: one for each unbroken run of its months."""
    days = next(days for days in DAYS if set(days.split()) == set(window.days))
    times = {"days": days, "start": window.start, "end": window.end}
    return [{"first_month": first, "last_month": last, **times} for first, last in month_runs(window.months)]


class WindowRow(TimesRow):
    period = forms.CharField(label=_("Period"), max_length=40)
    field_order = ["period"]


class EnergyRow(forms.Form):
    period = forms.CharField(label=_("Period"), max_length=40)
    up_to_kwh = limit_field(_("Up to, kWh a month"))
    cents = price_field(_("Cents per kWh"))


class FuseRow(forms.Form):
    up_to_fuse = FuseField(label=_("Up to fuse"), required=False, max_length=12)
    eur = price_field(_("€ a month"))


class TierRow(forms.Form):
    above_kwh = limit_field(_("Above, kWh in an hour"), required=True)
    cents = price_field(_("Extra cents per kWh"))


class PeakRow(TimesRow):
    per = forms.ChoiceField(
        label=_("Peak"), choices=[("month", _("Monthly")), ("year", _("Yearly"))], initial="month"
    )
    power = forms.ChoiceField(
        label=_("Power"),
        choices=[("active", pgettext_lazy("power", "Active")), ("reactive", _("Reactive"))],
        initial="active",
    )
    highest = forms.IntegerField(
        label=_("Highest hours averaged"), min_value=1, max_value=WINDOW_RANKS, initial=1
    )
    minutes = forms.TypedChoiceField(
        label=_("Measured over"),
        coerce=int,
        choices=[(60, _("An hour")), (15, _("A quarter-hour"))],
        required=False,
        initial=60,
        empty_value=60,  # type: ignore[arg-type]
    )
    field_order = ["per", "power", "minutes", "highest"]


class DemandRow(PeakRow):
    above_kw = limit_field(_("Above, kW"), least=0)
    up_to_kw = limit_field(_("Up to, kW"))
    eur_per_kw = price_field(_("€ per kW"))


class BandRow(PeakRow):
    up_to_kw = limit_field(_("Up to, kW"))
    eur = price_field(_("€ for the band"))
