"""Supplier loads against system load: the residual, the optional correction, rounding and the trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from clp.settlement.calc.limits import USUAL_LIMITS, Limits
from clp.settlement.calc.lines import Basis, line_kwh
from clp.settlement.calc.portfolio import Flags, Floats, Ints
from clp.settlement.calc.spread import BILLED, ESTIMATED, PARTS, Loads, day_columns
from portal.calculations.calc import Result, Severity
from portal.calendar.calc import Hours
from portal.text import msg

FACTOR_RANGE = (0.9, 1.1)
LEAST_HOURS_OF_A_DAY = 12
ROUNDING_KWH = 0.5
ARTICLE = "Load Profile Rule, Art. 17"


@dataclass(frozen=True, eq=False)
class Balance:
    """Suppliers against system load. `kwh` is as in `Loads`, after any correction by `factor`.

    The others are [hour], and NaN in hours without system load.
    `export_kwh` is the customers' export that the system load does not already hold.
    """

    hours: Hours
    kwh: Floats
    system_kwh: Floats
    factor: Floats | None
    export_kwh: Floats | float = 0.0

    @property
    def supplier_kwh(self) -> Floats:
        """[supplier, hour]"""
        return self.kwh.sum(axis=(1, 2))

    @property
    def residual_kwh(self) -> Floats:
        """[hour]: system load + export − all suppliers, which is losses and profile error."""
        return self.system_kwh + self.export_kwh - self.kwh.sum(axis=(0, 1, 2))


def balance(
    loads: Loads,
    system_kwh: Floats,
    loss_share: float | Floats | None = None,
    *,
    holds_generators: bool = True,
) -> Balance:
    """Set the suppliers' load against the system load, which is kWh by hour (Art. 17).

    `loss_share` is one share, or one for each hour.
    With it, profiled load is scaled by (system × (1 − share) + export − interval-metered) / profiled.
    `holds_generators` says that the system load already holds the points with export only.
    """
    export_kwh: Floats | float = 0.0
    if loads.export:
        export_kwh = loads.export.supplier_kwh.sum(axis=0) - holds_generators * loads.export.generator_kwh
    if loss_share is None:
        return Balance(loads.hours, loads.kwh, system_kwh, None, export_kwh)

    parts = loads.kwh.sum(axis=(0, 1))
    left_kwh = system_kwh * (1 - loss_share) + export_kwh - parts[:BILLED].sum(axis=0)
    profiled_kwh = parts[BILLED:].sum(axis=0)
    factor = np.maximum(left_kwh, 0) / np.where(profiled_kwh > 0, profiled_kwh, np.nan)
    kwh = loads.kwh.copy()
    kwh[:, :, BILLED:] *= np.nan_to_num(factor, nan=1)
    return Balance(loads.hours, kwh, system_kwh, factor, export_kwh)


def whole_kwh(kwh: Floats, hours: Hours) -> Floats:
    """Round hours, the last axis. A remainder goes to the day's next hour, so a small series survives."""
    days = []
    for day in day_columns(hours):
        running_kwh = kwh[..., day].cumsum(axis=-1).round()
        days.append(np.diff(running_kwh, prepend=0))
    return np.concatenate(days, axis=-1)


def rounded(settled: Balance) -> tuple[Ints, Floats, Floats]:
    """The figures in whole kWh: [supplier, part, hour], system load and residual, which add up exactly."""
    parts = settled.kwh.sum(axis=1)
    exact = parts.sum(axis=1)
    totals = whole_kwh(exact, settled.hours)
    # Rounding the running sum of the parts keeps them adding up to the rounded total.
    running = parts.cumsum(axis=1) * (totals / np.where(exact == 0, 1, exact))[:, None]
    running[:, -1] = totals
    system = settled.system_kwh.round()
    export = whole_kwh(np.broadcast_to(settled.export_kwh, system.shape), settled.hours)
    residual = system + export - totals.sum(axis=0)
    return np.diff(running.round(), axis=1, prepend=0).astype(np.int64), system, residual


def first_hour(hours: Hours, marked: Flags) -> str:
    """The local time of the first marked hour, for a message."""
    return f"{hours.start_local[int(marked.argmax())]:%Y-%m-%d %H:%M}"


def _find_excess(result: Result, settled: Balance, limits: Limits) -> None:
    hours = settled.hours
    is_known = ~np.isnan(settled.system_kwh)
    taken_kwh = np.bincount(hours.day, settled.supplier_kwh.sum(axis=0) * is_known)
    available_kwh = np.bincount(hours.day, np.nan_to_num(settled.system_kwh + settled.export_kwh))
    # A few hours with system load say nothing of a day.
    is_judged = np.bincount(hours.day, is_known) >= LEAST_HOURS_OF_A_DAY
    exceeds = is_judged & (taken_kwh > available_kwh * limits.suppliers_of_system_pct / 100 + ROUNDING_KWH)
    if exceeds.any():
        day = int(exceeds.argmax())
        message = msg(
            "Suppliers take %(taken)s kWh on %(day)s, but the system load is %(system)s kWh. "
            "Such days: %(count)s.",
            taken=round(taken_kwh[day]),
            day=hours.first_day + timedelta(days=day),
            system=round(available_kwh[day]),
            count=exceeds.sum(),
        )
        result.find("suppliers-exceed-system", "error", message)
    if (is_negative := settled.residual_kwh < -1e-9).any():
        message = msg(
            "Suppliers take more than the system load. Hours: %(count)s, from %(first)s.",
            count=is_negative.sum(),
            first=first_hour(hours, is_negative),
        )
        result.find("negative-residual", "info", message)


def _find_factor(result: Result, hours: Hours, factor: Floats, limits: Limits) -> None:
    ranges: list[tuple[Severity, tuple[float, float]]] = [
        ("error", (limits.lowest_factor, limits.highest_factor)),
        ("warning", FACTOR_RANGE),
    ]
    for severity, (low, high) in ranges:
        if (is_outside := (factor < low) | (factor > high)).any():
            message = msg(
                "The correction factor is outside %(low)s to %(high)s. Hours: %(count)s, from %(first)s.",
                low=low,
                high=high,
                count=is_outside.sum(),
                first=first_hour(hours, is_outside),
            )
            result.find("correction-factor", severity, message)
            return


def _find_hours(result: Result, settled: Balance, limits: Limits) -> None:
    if (is_missing := np.isnan(settled.system_kwh)).any():
        message = msg(
            "System load is missing, so there is no residual. Hours: %(count)s, from %(first)s.",
            count=is_missing.sum(),
            first=first_hour(settled.hours, is_missing),
        )
        # With a set loss share, the suppliers' own figures rest on the system load.
        result.find("missing-inflow", "warning" if settled.factor is None else "error", message)
    _find_excess(result, settled, limits)
    if settled.factor is not None:
        _find_factor(result, settled.hours, settled.factor, limits)


def _add_export_and_recovery(result: Result, loads: Loads, suppliers: Sequence[str]) -> None:
    if loads.export:
        for name, kwh in zip(suppliers, loads.export.supplier_kwh.sum(axis=1), strict=True):
            if kwh:
                result.results[f"export_kwh.{name}"] = float(kwh)
    if len(loads.lines) and (is_recovery := loads.lines["basis"] == Basis.RECOVERY).any():
        result.step(
            "recovery_kwh",
            line_kwh(loads.lines[is_recovery]).sum(),
            label=msg("Billed back, and so no longer a commercial loss"),
            formula="Σ recovery bills, on the run's days",
            inputs={"points": int(loads.lines.loc[is_recovery, "point"].nunique())},
            unit="kWh",
            reference=ARTICLE,
        )


def summarise(
    loads: Loads, settled: Balance, suppliers: Sequence[str], limits: Limits = USUAL_LIMITS
) -> Result:
    """A run's totals with their working, and its findings."""
    result = Result({"hours": float(len(settled.hours))}, loads.concerns.findings())
    _find_hours(result, settled, limits)
    parts = settled.kwh.sum(axis=(1, 3))
    for name, row in zip(suppliers, parts, strict=True):
        result.step(
            f"kwh.{name}",
            row.sum(),
            label=msg("Load of %(supplier)s", supplier=name),
            formula="metered + estimated + Σ bill × profile(h) / Σ profile(billing period)"
            " + Σ expected energy × profile(h) / Σ profile(year)",
            inputs={f"{part}_kwh": float(kwh) for part, kwh in zip(PARTS, row, strict=True)},
            unit="kWh",
            reference=ARTICLE,
        )
    _add_export_and_recovery(result, loads, suppliers)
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
        export_kwh = float(np.sum(settled.export_kwh))
        result.step(
            "residual_kwh",
            system_kwh + export_kwh - total_kwh,
            label=msg("Residual"),
            formula="system_kwh + export_kwh − suppliers_kwh",
            inputs={"system_kwh": system_kwh, "export_kwh": export_kwh, "suppliers_kwh": total_kwh},
            unit="kWh",
            reference=ARTICLE,
        )
    return result
