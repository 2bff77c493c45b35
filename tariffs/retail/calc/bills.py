"""Bills: lines of quantity and price for many customers, and the one place where money is rounded."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from portal.numbers import rounded
from portal.text import Text, msg
from tariffs.consumers.calc.mixtures import Floats

COMPONENTS = {
    "fixed": msg("Fixed charges"),
    "energy": msg("Energy"),
    "tier": msg("Hourly tiers"),
    "demand": msg("Demand charges"),
    "reactive": msg("Reactive energy"),
}
MONTHS = msg("months")
YEARS = msg("years")


def to_cents(eur: Decimal | float) -> Decimal:
    """Half a cent is rounded up."""
    return rounded(eur, 2)


@dataclass(frozen=True)
class Line:
    """One price of a tariff, with its quantity as [customer, month]. `path` leads to it in the JSON."""

    component: str
    path: tuple[Any, ...]
    label: Text
    unit: Text | str
    price_eur: Decimal
    quantity: Floats
    vat_pct: Decimal = Decimal(0)
    since: date | None = None

    @property
    def eur(self) -> Floats:
        return self.quantity * float(self.price_eur)


@dataclass(frozen=True)
class Item:
    """One line of a customer's statement, with its quantity and amount."""

    line: Line
    quantity: float
    eur: Decimal


@dataclass(frozen=True)
class Statement:
    """A bill as it is printed: each line to the cent, and VAT on their sum."""

    items: list[Item]
    net_eur: Decimal
    vat_eur: Decimal

    @property
    def total_eur(self) -> Decimal:
        return self.net_eur + self.vat_eur

    def to_json(self) -> dict[str, Any]:
        lines = [
            {
                "label": item.line.label.to_json(),
                "since": item.line.since and item.line.since.isoformat(),
                "quantity": item.quantity,
                "unit": Text("%(unit)s", {"unit": item.line.unit}).to_json(),
                "price_eur": str(item.line.price_eur),
                "eur": str(item.eur),
            }
            for item in self.items
        ]
        return {"lines": lines} | {
            name: str(getattr(self, name)) for name in ("net_eur", "vat_eur", "total_eur")
        }


@dataclass(frozen=True)
class Bills:
    """Many customers' bills. Under net metering, `credit_kwh` is what each carries beyond the last month."""

    lines: Sequence[Line]
    notes: Sequence[Text] = field(default_factory=list)
    credit_kwh: Floats | None = None

    def monthly_eur(self, *, with_vat: bool = False) -> Floats:
        """The bills as [customer, month], unrounded."""
        return np.asarray(sum(line.eur * (1 + with_vat * float(line.vat_pct) / 100) for line in self.lines))

    def eur(self, *, with_vat: bool = False) -> Floats:
        return np.asarray(self.monthly_eur(with_vat=with_vat).sum(axis=1))

    def statement(self, customer: int = 0) -> Statement:
        """One customer's bill for the whole period, without the lines that it does not use."""
        items = []
        for line in self.lines:
            quantity = float(line.quantity[customer].sum())
            if quantity > 1e-9:
                items.append(Item(line, quantity, to_cents(quantity * float(line.price_eur))))
        net_eur = sum((item.eur for item in items), Decimal("0.00"))
        vat_eur = sum((item.eur * item.line.vat_pct / 100 for item in items), Decimal(0))
        return Statement(items, net_eur, to_cents(vat_eur))
