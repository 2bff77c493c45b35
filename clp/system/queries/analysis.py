"""Stored analyses, and the shares of the peaks that the tariff pages take from them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from django.db.models import Exists, OuterRef, QuerySet
from django.urls import reverse

from clp.profiles.models import Approval, Build
from clp.system.models import Analysis
from clp.system.queries.load import system_load
from portal.calculations.calc import Finding
from portal.numbers import number_text
from portal.safeguards.queries import changes_under
from portal.text import Text, msg


def analyses() -> QuerySet[Analysis]:
    """All analyses, newest first."""
    stored = Analysis.objects.select_related("calculation__user", "build__cycle", "build__frame")
    return stored.defer("build__member_rows", "build__frame__data")


def analysis_of(build: Build) -> Analysis | None:
    """A build's latest analysis, if it has one."""
    return analyses().filter(build=build).first()


def is_stale(analysis: Analysis) -> bool:
    """Whether its build, or the cycle's system load or weather, has changed since."""
    return bool(changes_under(analysis))


def load_moved_since(analysis: Analysis) -> Text | None:
    """How far today's system load is from the one that was analysed. None if it is the same."""
    hours = analysis.build.hours
    as_of = analysis.inputs["system_load_as_of"]
    before_kwh = system_load(hours.first_day, hours.end_day, as_of, hours.zone).kwh
    now_kwh = system_load(hours.first_day, hours.end_day, zone=hours.zone).kwh
    moved = ~np.isclose(before_kwh, now_kwh, rtol=0, atol=1e-6, equal_nan=True)
    if not moved.any():
        return None
    return msg(
        "The cycle's system load moves by %(mwh)s MWh. Hours that differ: %(count)s.",
        mwh=number_text((np.nansum(now_kwh) - np.nansum(before_kwh)) / 1000, 1),
        count=int(moved.sum()),
    )


@dataclass(frozen=True)
class PeakShares:
    """Shares of the groups' load at the five system peaks. Each mapping of shares adds up to 1."""

    by_group: dict[str, float]
    by_level: dict[str, float]  # 35kv, 10kv and 04kv
    group_kw: dict[str, float]  # mean load at the peaks
    level_kw: dict[str, float]
    group_kwh: dict[str, float]  # over the cycle
    level_kwh: dict[str, float]
    analysis_id: int
    is_approved: bool  # whether ERO has approved the cycle report of its build
    source: Text
    url: str
    findings: list[Finding]


def peak_shares(before: date | None = None) -> PeakShares | None:
    """The shares of the latest cycle that ERO has approved, or else of the latest that is analysed.

    With `before`, only cycles that began earlier count. None if there is no analysis.
    """
    is_approved = Exists(Approval.objects.filter(build=OuterRef("build")))
    candidates = analyses().defer("packed").annotate(approved=is_approved)
    if before:
        candidates = candidates.filter(build__cycle__first_day__lt=before)
    analysis = candidates.order_by("-approved", "-build__cycle__first_day", "-build_id", "-pk").first()
    if not analysis:
        return None

    def by_code(rows: str, figure: str) -> dict[str, float]:
        return {row["code"]: row[figure] for row in analysis.figures[rows]}

    return PeakShares(
        by_group=by_code("groups", "peak_share"),
        by_level=by_code("levels", "peak_share"),
        group_kw=by_code("groups", "at_peaks_kw"),
        level_kw=by_code("levels", "at_peaks_kw"),
        group_kwh=by_code("groups", "energy_kwh"),
        level_kwh=by_code("levels", "energy_kwh"),
        analysis_id=analysis.pk,
        is_approved=analysis.approved,
        source=msg("System analysis of %(cycle)s", cycle=analysis.build.cycle.name),
        url=reverse("system:peaks", args=[analysis.pk]),
        findings=analysis.findings,
    )
