"""The tariff editor: a form and six lists of rows, to a `Tariff` and back."""

from dataclasses import dataclass
from decimal import Decimal
from math import inf
from typing import Any

from django import forms
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _

from portal.errors import InputError
from portal.formats.fields import DecimalField, FloatField
from portal.pages import DateInput
from portal.text import msg
from tariffs.consumers.calc.fuses import total_amperes
from tariffs.consumers.calc.groups import group_choices
from tariffs.retail.calc.kosovo import DAY_AND_NIGHT
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.calc.tariff import PeriodWindow, Tariff
from tariffs.retail.forms import rows
from tariffs.retail.forms.rows import price_field, rows_of, window_of

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Section:
    row: type[forms.Form]
    title: Any
    help: Any


SECTIONS = {
    "windows": Section(
        rows.WindowRow,
        _("Time windows"),
        _("Every half hour belongs to one period. A window may cross midnight, and months the new year."),
    ),
    "energy": Section(
        rows.EnergyRow,
        _("Energy prices"),
        _("A row for each period in each monthly block. Leave the limit of the last block empty."),
    ),
    "fuses": Section(
        rows.FuseRow, _("Fixed charges by fuse"), _("Such as 3x25. Leave the last limit empty.")
    ),
    "tiers": Section(rows.TierRow, _("Hourly tiers"), _("Added to the price of the energy above the limit.")),
    "demand": Section(
        rows.DemandRow, _("Demand charges"), _("On the whole peak, or on the part of it between two limits.")
    ),
    "bands": Section(
        rows.BandRow,
        _("Power bands"),
        _("Rows for the same peak form one scale. Leave its last limit empty."),
    ),
}
NEW_ROWS: dict[str, Rows] = {
    "windows": [{"period": window.period, **row} for window in DAY_AND_NIGHT for row in rows_of(window)],
    "energy": [{"period": "day"}, {"period": "night"}],
}


def plain(number: Decimal | float | None, times: int = 1) -> str | None:
    """A number for a field, without trailing zeros or an exponent."""
    if number is None:
        return None
    scaled = Decimal(str(number)) * times
    return f"{scaled.normalize():f}"


def _values(tariff: Tariff) -> dict[str, Any]:
    values: dict[str, Any] = {"vat_pct": plain(tariff.vat_pct), "fixed_eur": plain(tariff.fixed_eur)}
    if reactive := tariff.reactive:
        values |= {
            "power_factor": plain(reactive.power_factor),
            "kvarh_cents": plain(reactive.eur_per_kvarh, 100),
        }
    if export := tariff.export:
        values |= {
            "export_scheme": export.scheme,
            "export_cents": plain(export.eur_per_kwh, 100),
            "export_last_month": export.last_month,
        }
    return values | {"block_sharing": tariff.block_sharing}


def _rows(tariff: Tariff) -> dict[str, Rows]:
    peaks = [
        (c, {"per": c.per, "power": c.power, "minutes": c.minutes, "highest": c.highest, **row})
        for c in tariff.demand
        for row in rows_of(c.window)
    ]
    return {
        "windows": [{"period": window.period, **row} for window in tariff.windows for row in rows_of(window)],
        "energy": [
            {
                "period": period,
                "up_to_kwh": plain(block.up_to_kwh),
                "cents": plain(block.eur_per_kwh[period], 100),
            }
            for block in tariff.blocks
            for period in tariff.periods
        ],
        "fuses": [
            {"up_to_fuse": charge.up_to_fuse, "eur": plain(charge.eur)} for charge in tariff.fuse_charges
        ],
        "tiers": [
            {"above_kwh": plain(t.above_kwh), "cents": plain(t.eur_per_kwh, 100)} for t in tariff.tiers
        ],
        "demand": [
            peak | {name: plain(getattr(c, name)) for name in ("above_kw", "up_to_kw", "eur_per_kw")}
            for c, peak in peaks
            if c.eur_per_kw is not None
        ],
        "bands": [
            peak | {"up_to_kw": plain(b.up_to_kw), "eur": plain(b.eur)} for c, peak in peaks for b in c.bands
        ],
    }


def _blocks(energy: Rows) -> Rows:
    blocks: dict[float | None, dict[str, Decimal]] = {}
    for row in sorted(energy, key=lambda row: row["up_to_kwh"] or inf):
        prices = blocks.setdefault(row["up_to_kwh"], {})
        if row["period"] in prices:
            raise InputError(msg("“%(period)s” has two prices in one block.", period=row["period"]))
        prices[row["period"]] = row["cents"] / 100
    return [{"up_to_kwh": limit, "eur_per_kwh": prices} for limit, prices in blocks.items()]


def _demand(demand: Rows, bands: Rows) -> Rows:
    def peak(row: dict[str, Any]) -> dict[str, Any]:
        return {"window": window_of(row)} | {
            name: row[name] for name in ("per", "power", "minutes", "highest")
        }

    charges = [
        peak(row)
        | {"above_kw": row["above_kw"] or 0, "up_to_kw": row["up_to_kw"], "eur_per_kw": row["eur_per_kw"]}
        for row in demand
    ]
    scales: dict[str, dict[str, Any]] = {}
    for row in sorted(bands, key=lambda row: row["up_to_kw"] or inf):
        scale = scales.setdefault(repr(peak(row)), peak(row) | {"bands": []})
        scale["bands"].append({"up_to_kw": row["up_to_kw"], "eur": row["eur"]})
    return [*charges, *scales.values()]


class TariffForm(forms.Form):
    group = forms.TypedChoiceField(label=_("Tariff group"), coerce=int, choices=group_choices, initial=5)
    valid_from = forms.DateField(label=_("In force from"), widget=DateInput())
    fixed_eur = price_field(_("Fixed charge, € a month"), initial=0)
    vat_pct = DecimalField(label=_("VAT, %"), min_value=0, max_value=100, decimal_places=2, initial=8)
    block_sharing = forms.ChoiceField(
        label=_("Periods share a block"),
        choices=[("pro_rata", _("In proportion to their energy")), ("time_order", _("In time order"))],
    )
    power_factor = FloatField(label=_("Beyond the power factor"), min_value=0.01, max_value=1, required=False)
    kvarh_cents = price_field(_("Cents per kvarh"), required=False)
    export_scheme = forms.ChoiceField(
        label=_("Scheme"),
        choices=[
            ("", _("Nothing for export")),
            ("net_metering", _("Net metering")),
            ("net_billing", _("Net billing")),
        ],
        required=False,
    )
    export_cents = price_field(_("Cents paid per kWh"), required=False)
    export_last_month = forms.TypedChoiceField(
        label=_("Credit ends with"),
        coerce=int,
        choices=MONTHS.items(),
        required=False,
        initial=12,
        empty_value=12,  # type: ignore[arg-type]
    )
    seen = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(
        self, data: Any = None, files: Any = None, *, tariff: Tariff | None, initial: dict[str, Any]
    ) -> None:
        rows_by_section = NEW_ROWS
        if tariff:
            initial = _values(tariff) | initial
            rows_by_section = _rows(tariff)
        super().__init__(data, files, initial=initial)
        self.formsets: dict[str, Any] = {}
        for name, section in SECTIONS.items():
            kind = forms.formset_factory(section.row, extra=0, can_delete=True, max_num=100, absolute_max=100)
            initial_rows = None if self.is_bound else rows_by_section.get(name)
            self.formsets[name] = kind(data, prefix=name, initial=initial_rows)

    def sections(self) -> list[tuple[Section, Any]]:
        return [(SECTIONS[name], formset) for name, formset in self.formsets.items()]

    def rows(self, name: str) -> Rows:
        """Those that are filled in, valid and not removed."""
        kept = [row.cleaned_data for row in self.formsets[name] if row.is_valid()]
        return [row for row in kept if row and not row["DELETE"]]

    def windows(self) -> list[PeriodWindow]:
        listed = self.rows("windows") if self.is_bound else self.formsets["windows"].initial
        return [PeriodWindow(period=row["period"], **window_of(row)) for row in listed]

    def clean(self) -> None:
        for section, formset in self.sections():
            if not formset.is_valid():
                self.add_error(None, _("%(section)s: correct the marked rows.") % {"section": section.title})
        given = [self.cleaned_data.get(name) is not None for name in ("power_factor", "kvarh_cents")]
        if any(given) and not all(given):
            self.add_error("kvarh_cents", _("Give both the power factor and the price, or neither."))
        has_export_price = self.cleaned_data.get("export_cents") is not None
        if (
            bool(self.cleaned_data.get("export_scheme")) != has_export_price
            and "export_cents" not in self.errors
        ):
            self.add_error(
                "export_cents", _("Give both the scheme and the price, or neither. The price may be 0.")
            )
        if not self.errors and not (self.rows("windows") and self.rows("energy")):
            self.add_error(None, _("A tariff needs at least one time window and one energy price."))

    def dated(self) -> Dated:
        data = self.cleaned_data
        fuses = sorted(self.rows("fuses"), key=lambda row: total_amperes(row["up_to_fuse"] or "3x9999"))
        reactive = data["power_factor"] and {
            "power_factor": data["power_factor"],
            "eur_per_kvarh": data["kvarh_cents"] / 100,
        }
        export = None
        if data["export_scheme"]:
            export = {
                "scheme": data["export_scheme"],
                "eur_per_kwh": data["export_cents"] / 100,
                "last_month": data["export_last_month"],
            }
        tariff = Tariff.parse(
            {name: data[name] for name in ("vat_pct", "fixed_eur", "block_sharing")}
            | {
                "windows": self.windows(),
                "blocks": _blocks(self.rows("energy")),
                "fuse_charges": [
                    {"up_to_fuse": row["up_to_fuse"] or None, "eur": row["eur"]} for row in fuses
                ],
                "tiers": [
                    {"above_kwh": r["above_kwh"], "eur_per_kwh": r["cents"] / 100} for r in self.rows("tiers")
                ],
                "demand": _demand(self.rows("demand"), self.rows("bands")),
                "reactive": reactive,
                "export": export,
            }
        )
        return Dated(data["group"], data["valid_from"], tariff)
