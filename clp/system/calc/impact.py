"""The groups against the system load, and their shares of its peaks (Art. 16.2.3 and 16.2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clp.system.calc.load import PEAK_COUNT, Floats, peak_quarters
from portal.calculations.calc import Finding
from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.numbers import number_text
from portal.text import msg

LEVELS = {"35kv": msg("35 kV"), "10kv": msg("10 kV"), "04kv": msg("0.4 kV")}
LIKELY_RESIDUAL = (0.0, 0.35)


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > 0 else float("nan")


def scaled_groups(
    profiles_kwh: Sequence[Floats | None], annual_kwh: Sequence[float], levels: Sequence[str]
) -> Floats:
    """Groups × hours. One without a profile takes the shape of its level's others, or else of all others."""

    def shape(level: str | None) -> Floats | None:
        own = [
            kwh
            for kwh, at in zip(profiles_kwh, levels, strict=True)
            if kwh is not None and level in (at, None)
        ]
        return np.sum(own, axis=0) / total if (total := np.sum(own)) > 0 else None

    if (general := shape(None)) is None:
        raise InputError(
            msg("No group of this build has a profile for every hour of the day and type of day.")
        )
    shapes = {level: general if (own := shape(level)) is None else own for level in set(levels)}
    rows = zip(profiles_kwh, annual_kwh, levels, strict=True)
    return np.array([shapes[level] * total_kwh if kwh is None else kwh for kwh, total_kwh, level in rows])


@dataclass(frozen=True)
class Share:
    """The figures of a group, or of several taken together."""

    energy_kwh: float
    energy_share: float
    own_peak_kw: float
    at_peaks_kw: float  # mean over the hours of the system peaks
    peak_share: float  # of all groups' load then, so the shares add up to 1 without the residual
    load_factor: float  # mean load / own peak
    coincidence_factor: float  # load at the system peaks / own peak


@dataclass(frozen=True, eq=False)
class Impact:
    hours: Hours
    groups_kwh: Floats  # groups × hours, each scaled to its population, without gaps
    quarter_kw: Floats  # the system load

    @cached_property
    def system_kwh(self) -> Floats:
        return self.quarter_kw.reshape(-1, 4).mean(1)

    @cached_property
    def total_kwh(self) -> Floats:
        return self.groups_kwh.sum(0)

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.system_kwh)

    @property
    def residual_kwh(self) -> Floats:
        return self.system_kwh - self.total_kwh

    @property
    def residual_share(self) -> float:
        return _ratio(self.residual_kwh[self.known].sum(), self.system_kwh[self.known].sum())

    @property
    def shape_error(self) -> float:
        """Σ|error| / Σ load, once the groups are scaled up to the system's energy."""
        system, total = self.system_kwh[self.known], self.total_kwh[self.known]
        return _ratio(np.abs(system - total * _ratio(system.sum(), total.sum())).sum(), system.sum())

    @cached_property
    def peaks(self) -> list[int]:
        """Quarter-hours from the start."""
        whole_hours = np.where(np.repeat(self.known, 4), self.quarter_kw, np.nan)
        found = peak_quarters(whole_hours, self.hours.day)
        if len(found) < PEAK_COUNT:
            raise InputError(msg("The cycle has system load for fewer than five days. Upload it first."))
        return found

    @property
    def peak_hours(self) -> list[int]:
        return [quarter // 4 for quarter in self.peaks]

    def share(self, rows: list[int]) -> Share:
        kwh = self.groups_kwh[rows].sum(0)
        at_peaks_kw, own_peak_kw = float(kwh[self.peak_hours].mean()), float(kwh.max())
        return Share(
            energy_kwh=float(kwh.sum()),
            energy_share=_ratio(kwh.sum(), self.total_kwh.sum()),
            own_peak_kw=own_peak_kw,
            at_peaks_kw=at_peaks_kw,
            peak_share=_ratio(at_peaks_kw, self.total_kwh[self.peak_hours].mean()),
            load_factor=_ratio(kwh.mean(), own_peak_kw),
            coincidence_factor=_ratio(at_peaks_kw, own_peak_kw),
        )

    def by_month(self, kwh: Floats) -> Floats:
        """Sums for the cycle's months in order, over the hours that have system load; NaN without any."""
        months = [
            self.known & (self.hours.month == month) for month in dict.fromkeys(self.hours.month.tolist())
        ]
        return np.stack([kwh[..., at].sum(-1) + (0 if at.any() else np.nan) for at in months], axis=-1)

    def findings(self) -> list[Finding]:
        found = []
        if missing := int((~self.known).sum()):
            message = msg(
                "Hours left out for want of system load: %(count)s. A peak may lie among them.",
                count=missing,
            )
            found.append(Finding("system-load-missing", "warning", message))
        if not LIKELY_RESIDUAL[0] <= self.residual_share <= LIKELY_RESIDUAL[1]:
            message = msg(
                "The residual is %(share)s per cent of the system load, which losses hardly explain. "
                "Check the load's unit and that the register is complete.",
                share=number_text(100 * self.residual_share, 1),
            )
            found.append(Finding("residual-unlikely", "warning", message))
        return found
