"""Supplier loads against system load: the residual, the optional correction, rounding and the trace."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clp.settlement.calc.portfolio import Floats, Ints
from clp.settlement.calc.spread import BILLED, ESTIMATED, PARTS, Loads, day_columns
from portal.calculations.calc import Result
from portal.calendar.calc import Hours
from portal.text import msg

FACTOR_RANGE = (0.9, 1.1)
ARTICLE = "Load Profile Rule, Art. 17"


@dataclass(frozen=True, eq=False)
class Balance:
    """`kwh` is as in `Loads`, after any correction. Hours without system load have NaN."""

    hours: Hours
    kwh: Floats
    system_kwh: Floats
    factor: Floats | None

    @property
    def supplier_kwh(self) -> Floats:
        return self.kwh.sum(axis=(1, 2))

    @property
    def residual_kwh(self) -> Floats:
        return self.system_kwh - self.kwh.sum(axis=(0, 1, 2))


def balance(loads: Loads, system_kwh: Floats, loss_share: float | None = None) -> Balance:
    """With a loss share, profiled load is scaled by (system × (1 − share) − interval-metered) / profiled."""
    if loss_share is None:
        return Balance(loads.hours, loads.kwh, system_kwh, None)
    parts = loads.kwh.sum(axis=(0, 1))
    left, profiled = system_kwh * (1 - loss_share) - parts[:BILLED].sum(axis=0), parts[BILLED:].sum(axis=0)
    factor = np.maximum(left, 0) / np.where(profiled > 0, profiled, np.nan)
    kwh = loads.kwh.copy()
    kwh[:, :, BILLED:] *= np.nan_to_num(factor, nan=1)
    return Balance(loads.hours, kwh, system_kwh, factor)


def rounded(settled: Balance) -> tuple[Ints, Floats, Floats]:
    """Whole kWh: [supplier, part, hour], system load and residual, which add up exactly.

    A supplier's remainder is carried to the next hour of the day, so that a small one is not rounded away.
    """
    parts = settled.kwh.sum(axis=1)
    exact = parts.sum(axis=1)
    days = [np.diff(exact[:, day].cumsum(axis=1).round(), prepend=0) for day in day_columns(settled.hours)]
    totals = np.concatenate(days, axis=1)
    running = parts.cumsum(axis=1) * (totals / np.where(exact == 0, 1, exact))[:, None]
    running[:, -1] = totals
    system = settled.system_kwh.round()
    return np.diff(running.round(), axis=1, prepend=0).astype(np.int64), system, system - totals.sum(axis=0)


def _find_hours(result: Result, settled: Balance) -> None:
    def first(marked: np.ndarray) -> str:
        return f"{settled.hours.start_local[int(marked.argmax())]:%Y-%m-%d %H:%M}"

    if (missing := np.isnan(settled.system_kwh)).any():
        message = msg(
            "System load is missing, so there is no residual. Hours: %(count)s, from %(first)s.",
            count=missing.sum(),
            first=first(missing),
        )
        result.find("missing-inflow", "warning" if settled.factor is None else "error", message)
    if (negative := settled.residual_kwh < -1e-9).any():
        message = msg(
            "Suppliers take more than the system load. Hours: %(count)s, from %(first)s.",
            count=negative.sum(),
            first=first(negative),
        )
        result.find("negative-residual", "info", message)
    low, high = FACTOR_RANGE
    if settled.factor is not None and (far := (settled.factor < low) | (settled.factor > high)).any():
        message = msg(
            "The correction factor is outside %(low)s to %(high)s. Hours: %(count)s, from %(first)s.",
            low=low,
            high=high,
            count=far.sum(),
            first=first(far),
        )
        result.find("correction-factor", "warning", message)


def summarise(loads: Loads, settled: Balance, suppliers: Sequence[str]) -> Result:
    result = Result({"hours": float(len(settled.hours))}, loads.concerns.findings())
    _find_hours(result, settled)
    parts = settled.kwh.sum(axis=(1, 3))
    for name, row in zip(suppliers, parts, strict=True):
        result.step(
            f"kwh.{name}",
            row.sum(),
            label=msg("Load of %(supplier)s", supplier=name),
            formula="metered + estimated + Σ bill × profile(h) / Σ profile(billing period)"
            " + Σ annual energy × profile(h) / Σ profile(year)",
            inputs={f"{part}_kwh": float(kwh) for part, kwh in zip(PARTS, row, strict=True)},
            unit="kWh",
            reference=ARTICLE,
        )
    total_kwh = result.results["suppliers_kwh"] = float(parts.sum())
    if total_kwh:
        estimated_kwh = float(parts[:, ESTIMATED].sum())
        result.step(
            "estimated_share",
            estimated_kwh / total_kwh,
            label=msg("Estimated share"),
            formula="estimated_kwh / suppliers_kwh",
            inputs={"estimated_kwh": estimated_kwh, "suppliers_kwh": total_kwh},
            unit="",
            reference=ARTICLE,
        )
    if not np.isnan(settled.system_kwh).any():
        system_kwh = result.results["system_kwh"] = float(settled.system_kwh.sum())
        result.step(
            "residual_kwh",
            system_kwh - total_kwh,
            label=msg("Residual"),
            formula="system_kwh − suppliers_kwh",
            inputs={"system_kwh": system_kwh, "suppliers_kwh": total_kwh},
            unit="kWh",
            reference=ARTICLE,
        )
    return result
