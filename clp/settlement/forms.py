"""The forms of supplier loads."""

from dataclasses import asdict
from datetime import timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.register.models import Point
from clp.settlement.calc.energy_account import KWH_PLACES, Codes
from clp.settlement.calc.portfolio import BILL_KINDS
from clp.settlement.formats import EARLIEST, LATEST, MOST_KWH
from clp.settlement.models import Agreement, Batch, Bill, Settings
from clp.settlement.queries.access import RECIPIENTS
from portal.accounts.models import Organisation, Role, User, validate_eic
from portal.formats.fields import DecimalField, FloatField
from portal.pages import DateInput


def day_field(label: Any, **options: Any) -> forms.DateField:
    limits = [MinValueValidator(EARLIEST), MaxValueValidator(LATEST)]
    return forms.DateField(label=label, widget=DateInput, validators=limits, **options)


def _parties(*kinds: Role) -> QuerySet[Organisation]:
    return Organisation.objects.filter(kind__in=kinds)


class RunForm(forms.Form):
    whole_month = forms.TypedChoiceField(
        label=_("Period"),
        choices=[("day", _("One day")), ("month", _("The day's whole month"))],
        coerce="month".__eq__,
        initial="day",
        widget=forms.RadioSelect,
        help_text=_("A month that is already released gets a correction."),
    )
    day = day_field(_("Day"), initial=lambda: timezone.localdate() - timedelta(days=1))


class ReleaseForm(forms.Form):
    note = forms.CharField(
        label=_("Note to the recipients"),
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("They all read it, so name no customer."),
    )


class UploadForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("CSV or XLSX."))


class _RowForm(forms.Form):
    """One row of an input file, typed in."""

    def row(self) -> dict[str, Any]:
        return {name: getattr(value, "code", value) for name, value in self.cleaned_data.items()}


class PointField(forms.ModelChoiceField):
    widget = forms.TextInput

    def __init__(self) -> None:
        unknown = {"invalid_choice": _("This metering point is not in the register.")}
        super().__init__(
            Point.objects.all(), to_field_name="code", label=_("Metering point"), error_messages=unknown
        )


def _cancelled() -> forms.BooleanField:
    return forms.BooleanField(label=_("Cancel the earlier entry for these days"), required=False)


def _kwh_field(label: Any) -> FloatField:
    return FloatField(label=label, min_value=-MOST_KWH, max_value=MOST_KWH, required=False)


class BillForm(_RowForm):
    meter = PointField()
    billed_from = day_field(_("First day"))
    billed_to = day_field(_("Last day"))
    kind = forms.ChoiceField(
        label=_("Kind"),
        choices=list(zip(BILL_KINDS, Bill.Kind.labels, strict=True)),
        required=False,
        help_text=_(
            "An adjustment or energy billed back adds to the other bills. Only an adjustment may be negative."
        ),
    )
    billed_kwh = _kwh_field(_("Billed energy (kWh)"))
    night_kwh = _kwh_field(_("Of which at night (kWh)"))
    start_reading = FloatField(
        label=_("Start reading"),
        min_value=0,
        required=False,
        help_text=_("Instead of the energy, give both readings. The register's multiplier is applied."),
    )
    end_reading = FloatField(label=_("End reading"), min_value=0, required=False)
    export_kwh = _kwh_field(_("Exported energy (kWh)"))
    cancelled = _cancelled()


class ContractForm(_RowForm):
    meter = PointField()
    supplier = forms.ModelChoiceField(_parties(Role.SUPPLIER), label=_("Supplier"))
    valid_from = day_field(_("First day"))
    valid_to = day_field(_("Last day"), required=False, help_text=_("If empty, it runs until the next one."))
    cancelled = _cancelled()


class MembershipForm(_RowForm):
    supplier = forms.ModelChoiceField(_parties(Role.SUPPLIER), label=_("Supplier"))
    brp = forms.ModelChoiceField(_parties(Role.BRP), label=_("BRP"))
    valid_from = day_field(_("First day"))
    valid_to = day_field(_("Last day"), required=False, help_text=_("If empty, it runs until the next one."))
    cancelled = _cancelled()


class PriceForm(_RowForm):
    start = forms.DateTimeField(
        label=_("Hour, Kosovo time"), widget=forms.DateTimeInput({"type": "datetime-local"})
    )
    price_eur_mwh = DecimalField(
        label=_("Price (€/MWh)"), min_value=-100_000, max_value=100_000, decimal_places=4
    )


ROW_FORMS: dict[str, type[_RowForm]] = {
    Batch.Kind.BILLS: BillForm,
    Batch.Kind.CONTRACTS: ContractForm,
    Batch.Kind.MEMBERSHIPS: MembershipForm,
    Batch.Kind.PRICES: PriceForm,
}


class AgreementForm(forms.ModelForm):
    organisation = forms.ModelChoiceField(_parties(*RECIPIENTS), label=_("Organisation"))
    first_day = day_field(_("First day"), initial=timezone.localdate)
    last_day = day_field(_("Last day"))

    class Meta:
        model = Agreement
        fields = ["organisation", "reference", "first_day", "last_day"]


class CustomerAgreementForm(forms.ModelForm):
    customer = forms.ModelChoiceField(
        User.objects.filter(role=Role.CUSTOMER),
        to_field_name="email__iexact",
        widget=forms.EmailInput,
        label=_("Customer's email"),
        error_messages={
            "invalid_choice": _("No customer has this email. An administrator can add the user.")
        },
    )
    point = PointField()
    first_day = day_field(_("First day"), help_text=_("The customer sees nothing from before this day."))
    last_day = day_field(_("Last day"))
    takes_over = forms.BooleanField(
        label=_("The earlier customer had left by the first day"),
        help_text=_("Their agreement then ends on the day before."),
        required=False,
    )

    class Meta:
        model = Agreement
        fields = ["customer", "point", "reference", "first_day", "last_day"]


CODE_LABELS = {
    "document_type": _("Document type"),
    "process_type": _("Process type"),
    "classification_type": _("Classification type"),
    "sender_role": _("Sender's role"),
    "receiver_role": _("KOSTT's role"),
    "business_type": _("Business type"),
    "aggregation": _("Object aggregation"),
}


class SettingsForm(forms.ModelForm):
    class Meta:
        model = Settings
        fields = [
            "default_supplier",
            "last_resort_supplier",
            "adds_generators",
            "use_loss_share",
            "use_loss_curve",
            "scheduled_from",
            "run_at",
            "deadline_at",
            "release_daily",
            "monthly_business_day",
            "correction_months",
            "later_correction_months",
        ]
        widgets = {
            "scheduled_from": DateInput,
            **{name: forms.TimeInput({"type": "time"}, "%H:%M") for name in ("run_at", "deadline_at")},
        }

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields |= {
            name: forms.RegexField(r"^[A-Z][0-9]{2}$", label=label) for name, label in CODE_LABELS.items()
        }
        self.fields["product"] = forms.RegexField(r"^[0-9]{13}$", label=_("Product"))
        self.fields["unit"] = forms.ChoiceField(
            choices=[(unit, unit) for unit in KWH_PLACES], label=_("Unit")
        )
        self.fields["area"] = forms.CharField(label=_("Area's EIC code"), validators=[validate_eic])
        self.initial = {**self.initial, **asdict(Codes(**self.instance.xml_codes))}

    def clean(self) -> dict[str, Any] | None:
        codes = {name: self.cleaned_data[name] for name in asdict(Codes()) if name in self.cleaned_data}
        for name, fault in Codes(**codes).faults().items():
            self.add_error(name, str(fault))
        return super().clean()

    def sections(self) -> list[tuple[Any, list[forms.BoundField]]]:
        fields = list(self)
        return [
            (_("Method"), fields[:5]),
            (_("Schedule"), fields[5:12]),
            (_("XML codes, to be agreed with KOSTT"), fields[12:]),
        ]

    def settings(self) -> Settings:
        self.instance.xml_codes = {name: self.cleaned_data[name] for name in asdict(Codes())}
        return self.instance
