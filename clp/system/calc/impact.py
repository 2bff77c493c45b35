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
# The least and the most of the system load that losses can explain.
LIKELY_RESIDUAL = (0.0, 0.35)


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > 0 else float("nan")


def _joint_shape(profiles_kwh: Sequence[Floats | None]) -> Floats | None:
    """Each hour's share of the profiles' energy, or None if they have no energy."""
    measured_kwh = [kwh for kwh in profiles_kwh if kwh is not None]
    total_kwh = np.sum(measured_kwh)
    if total_kwh > 0:
        return np.sum(measured_kwh, axis=0) / total_kwh
    return None


def scaled_groups(
    profiles_kwh: Sequence[Floats | None], annual_kwh: Sequence[float], levels: Sequence[str]
) -> Floats:
    """Every group's load in kWh, as [group, hour] (Art. 16.2.3).

    A profile is [hour], already scaled to all of its group's customers. A group without one gets its
    `annual_kwh` on the shape of the other groups at its voltage level, or else of all others.
    See docs/methods/system-analysis.md, "Groups against the system load".
    """
    general_shape = _joint_shape(profiles_kwh)
    if general_shape is None:
        raise InputError(
            msg("No group of this build has a profile for every hour of the day and type of day.")
        )
    shapes = {}
    for level in set(levels):
        at_level = [kwh for kwh, other in zip(profiles_kwh, levels, strict=True) if other == level]
        shape = _joint_shape(at_level)
        shapes[level] = general_shape if shape is None else shape

    groups_kwh = []
    for profile_kwh, year_kwh, level in zip(profiles_kwh, annual_kwh, levels, strict=True):
        groups_kwh.append(shapes[level] * year_kwh if profile_kwh is None else profile_kwh)
    return np.array(groups_kwh)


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
    """A cycle's groups beside its system load."""

    hours: Hours
    groups_kwh: Floats  # [group, hour], each scaled to its population, without gaps
    quarter_kw: Floats  # [quarter-hour], the system load

    @cached_property
    def system_kwh(self) -> Floats:
        """The system load, as [hour]."""
        return self.quarter_kw.reshape(-1, 4).mean(1)

    @cached_property
    def total_kwh(self) -> Floats:
        """All groups together, as [hour]."""
        return self.groups_kwh.sum(0)

    @property
    def known(self) -> np.ndarray:
        """Whether each hour has system load."""
        return np.isfinite(self.system_kwh)

    @property
    def residual_kwh(self) -> Floats:
        """System load less all groups, as [hour]: losses and profile error."""
        return self.system_kwh - self.total_kwh

    @property
    def residual_share(self) -> float:
        """The residual as a share of the system load, over the hours that have one."""
        return _ratio(self.residual_kwh[self.known].sum(), self.system_kwh[self.known].sum())

    @property
    def shape_error(self) -> float:
        """How far the groups' shape is from the system's: Σ|error| / Σ load, at equal energy."""
        system_kwh = self.system_kwh[self.known]
        total_kwh = self.total_kwh[self.known]
        scaled_kwh = total_kwh * _ratio(system_kwh.sum(), total_kwh.sum())
        return _ratio(np.abs(system_kwh - scaled_kwh).sum(), system_kwh.sum())

    @cached_property
    def peaks(self) -> list[int]:
        """The five system peaks, as quarter-hours from the cycle's start."""
        in_whole_hours_kw = np.where(np.repeat(self.known, 4), self.quarter_kw, np.nan)
        quarters = peak_quarters(in_whole_hours_kw, self.hours.day)
        if len(quarters) < PEAK_COUNT:
            raise InputError(msg("The cycle has system load for fewer than five days. Upload it first."))
        return quarters

    @property
    def peak_hours(self) -> list[int]:
        return [quarter // 4 for quarter in self.peaks]

    def share(self, rows: list[int]) -> Share:
        """The figures of the groups in these rows of `groups_kwh`, taken together (Art. 16.2.4)."""
        kwh = self.groups_kwh[rows].sum(0)
        # An hour's kWh is its mean kW.
        at_peaks_kw = float(kwh[self.peak_hours].mean())
        own_peak_kw = float(kwh.max())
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
        """Sum [..., hour] to [..., month] over the hours with system load. NaN for a month with none."""
        sums_kwh = []
        for month in dict.fromkeys(self.hours.month.tolist()):
            counted = self.known & (self.hours.month == month)
            month_kwh = kwh[..., counted].sum(-1)
            sums_kwh.append(month_kwh if counted.any() else np.full_like(month_kwh, np.nan))
        return np.stack(sums_kwh, axis=-1)

    def findings(self) -> list[Finding]:
        findings = []
        if missing_hours := int((~self.known).sum()):
            message = msg(
                "Hours left out for want of system load: %(count)s. A peak may lie among them.",
                count=missing_hours,
            )
            findings.append(Finding("system-load-missing", "warning", message))
        least_share, most_share = LIKELY_RESIDUAL
        if not least_share <= self.residual_share <= most_share:
            message = msg(
                "The residual is %(share)s per cent of the system load, which losses hardly explain. "
                "Check the load's unit and that the register is complete.",
                share=number_text(100 * self.residual_share, 1),
            )
            findings.append(Finding("residual-unlikely", "warning", message))
        return findings
