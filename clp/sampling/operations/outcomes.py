"""Preparing a cycle report: the precision that a build reached, its spread, and its analysis."""

from collections import defaultdict
from dataclasses import asdict
from datetime import datetime

import numpy as np
import pandas as pd
from django.db import transaction
from django.utils import timezone

from clp.profiles.calc.groups import first_strata
from clp.profiles.models import Build, Cycle, Profile
from clp.profiles.queries.tallies import member_kwh
from clp.sampling import events, queries
from clp.sampling.calc import achieved
from clp.sampling.calc.achieved import Achieved, Floats
from clp.sampling.calc.design import Design
from clp.sampling.calc.frame import labelled
from clp.sampling.calc.plan import GroupPlan
from clp.sampling.calc.strata import Stratum, stratify
from clp.sampling.models import CYCLE_REPORT, Basis, Outcome
from clp.system.models import Analysis
from clp.system.operations.analysis import analyse
from clp.system.queries import analysis_of, is_stale
from portal.accounts.models import User
from portal.audit.operations import record
from portal.casework.models import Case
from portal.casework.operations import open_case, save_draft
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg
from portal.version import code_version

KIND = "sampling.cycle-report"
METERS_AT_ONCE = 500


def start_cycle_report(user: User, cycle: Cycle) -> Job:
    if not (build := cycle.builds.only("pk").first()):
        raise InputError(msg("Build the cycle's profiles first."))
    return enqueue(
        KIND, msg("Preparing the cycle report of %(name)s", name=cycle.name), user, build_id=build.pk
    )


def _load_at(build: Build, point_ids: pd.Series, hours: list[int]) -> Floats:
    parts = np.array_split(point_ids.to_numpy(), len(point_ids) // METERS_AT_ONCE + 1)
    return np.vstack([member_kwh(build, ids)[:, hours] for ids in parts])


def _strata(
    build: Build, code: str, planned: GroupPlan | None, members: pd.DataFrame
) -> tuple[list[Stratum], np.ndarray]:
    """And each member's index among them. A group without a plan is cut now, to size its first sample."""
    if planned:
        return list(planned.strata), members["stratum"].to_numpy() - first_strata(build.designs)[code]
    customers = queries.customers_of(build.frame)
    customers = customers[customers["group"] == code]
    strata, index = stratify(labelled(customers), Design.bands, ())
    return strata, pd.Series(index, customers["point_id"])[members["point_id"]].to_numpy()


def _measure(
    profile: Profile, planned: GroupPlan | None, members: pd.DataFrame, system_peaks: list[int]
) -> tuple[Achieved, dict[str, list[dict]]]:
    build, values = profile.build, profile.values
    own_peaks = achieved.monthly_peaks(values.measured_kwh, build.hours.month)
    strata, index = _strata(build, profile.code, planned, members)
    both = np.hsplit(_load_at(build, members["point_id"], system_peaks + own_peaks), [len(system_peaks)])
    kw, own_kw = ([load[index == h] for h in range(len(strata))] for load in both)
    measured = achieved.measure_strata(strata, kw)
    populations, as_estimated = (
        ([s.population for s in strata], kw) if planned else ([profile.population], both[:1])
    )
    target_pct = planned.target.precision_pct if planned else None
    typical, on_target = achieved.typical_precision(values.kwh, values.margin_kwh, target_pct or 0)
    result = Achieved(
        profile.code,
        target_pct,
        profile.confidence_pct,
        planned.meters if planned else None,
        profile.customers,
        *achieved.precision_at(populations, as_estimated, profile.confidence_pct),
        typical,
        on_target if planned else None,
        achieved.meters_needed(strata, measured, planned.target) if planned else None,
    )
    spreads = {Basis.SYSTEM.value: measured, Basis.OWN.value: achieved.measure_strata(strata, own_kw)}
    return result, {basis: [asdict(stratum) for stratum in found] for basis, found in spreads.items()}


def _analysis(user: User, build: Build) -> Analysis | None:
    """The stored one while it is current. None if the cycle has too little system load to find its peaks."""
    if (stored := analysis_of(build)) and not is_stale(stored):
        return stored
    return analyse(user, build) if queries.has_system_load(build) else None


def _outcome(build: Build, analysis: Analysis | None) -> Outcome:
    hours, plan = build.hours, queries.plan_of(build)
    # Prosumers are not sampled, and are no further part of the system load.
    profiles = [profile for profile in build.profiles.all() if not profile.is_of_prosumers]
    members = build.member_frame()
    if analysis:
        load = analysis.impact.system_kwh
    else:
        scaled = pd.DataFrame([profile.values.measured_kwh * profile.population for profile in profiles])
        load = scaled.sum(min_count=1).to_numpy()
    peaks = achieved.monthly_peaks(load, hours.month)
    planned = {group.group: group for group in plan.groups} if plan else {}
    groups = []
    spreads: dict[str, dict] = defaultdict(dict)
    for profile in (profile for profile in profiles if profile.group.is_clp):
        result, found = _measure(
            profile, planned.get(profile.code), members[members["group"] == profile.code], peaks
        )
        groups.append(result)
        for basis, strata in found.items():
            spreads[basis][profile.code] = strata
    return Outcome(
        build=build,
        plan=plan,
        stored_groups=[asdict(group) for group in groups],
        stored_spreads=spreads,
        design_hours=[stamp.isoformat() for stamp in hours.start_local[peaks]],
        analysis=analysis,
        code_version=code_version(),
    )


@transaction.atomic
def prepare_cycle_report(user: User, build: Build, now: datetime | None = None) -> Case:
    """Put the build into the draft of its cycle's report."""
    outcome = _outcome(build, _analysis(user, build))
    outcome.user, outcome.created_at = user, now or timezone.now()
    outcome.save()
    case = open_case(user, CYCLE_REPORT, key=build.cycle_id, now=now)
    save_draft(user, case, data={"outcome": outcome.pk})
    record(user, events.REPORT_PREPARED, url=case.get_absolute_url(), name=build.cycle.name)
    return case
