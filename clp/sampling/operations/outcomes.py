"""Preparing a cycle report: the precision that a build reached, its spread, and its analysis."""

from collections import defaultdict
from dataclasses import asdict
from datetime import datetime
from typing import NamedTuple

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
from clp.sampling.calc.spread import Measured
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
    """Queue the preparation of the report on the cycle's latest build."""
    if not (build := cycle.builds.only("pk").first()):
        raise InputError(msg("Build the cycle's profiles first."))
    return enqueue(
        KIND, msg("Preparing the cycle report of %(name)s", name=cycle.name), user, build_id=build.pk
    )


def _load_at(build: Build, point_ids: pd.Series, hours: list[int]) -> Floats:
    """The meters' kW as [meter, hour]. A whole year of each is read, so only some are held at once."""
    batches = np.array_split(point_ids.to_numpy(), len(point_ids) // METERS_AT_ONCE + 1)
    return np.vstack([member_kwh(build, batch)[:, hours] for batch in batches])


def _strata(
    build: Build, code: str, planned: GroupPlan | None, members: pd.DataFrame
) -> tuple[list[Stratum], np.ndarray]:
    """A group's strata, and each member's index among them."""
    if planned:
        return list(planned.strata), members["stratum"].to_numpy() - first_strata(build.designs)[code]
    # A group without a plan is cut now, so that its spread can size its first sample.
    customers = queries.customers_of(build.frame)
    customers = customers[customers["group"] == code]
    strata, index = stratify(labelled(customers), Design.bands, ())
    index_by_point = pd.Series(index, customers["point_id"])
    return strata, index_by_point[members["point_id"]].to_numpy()


class GroupOutcome(NamedTuple):
    precision: Achieved
    spreads: dict[str, list[Measured]]  # by `Basis`


def _without_a_plan(profile: Profile, at_system_peaks_kw: Floats) -> Achieved:
    """The build took the group's meters as one stratum, so its precision is judged that way too."""
    at_peak, at_design_hours = achieved.precision_at(
        [profile.population], [at_system_peaks_kw], profile.confidence_pct
    )
    typical, _share_on_target = achieved.typical_precision(profile.values.kwh, profile.values.margin_kwh, 0)
    return Achieved(
        group=profile.code,
        target_pct=None,
        confidence_pct=profile.confidence_pct,
        planned_meters=None,
        meters=profile.customers,
        at_peak=at_peak,
        at_design_hours=at_design_hours,
        typical=typical,
        share_on_target=None,
        meters_needed=None,
    )


def _against_the_plan(
    profile: Profile, planned: GroupPlan, kw_by_stratum: list[Floats], measured: list[Measured]
) -> Achieved:
    populations = [stratum.population for stratum in planned.strata]
    target_pct = planned.target.precision_pct
    values = profile.values
    at_peak, at_design_hours = achieved.precision_at(populations, kw_by_stratum, profile.confidence_pct)
    typical, share_on_target = achieved.typical_precision(values.kwh, values.margin_kwh, target_pct)
    return Achieved(
        group=profile.code,
        target_pct=target_pct,
        confidence_pct=profile.confidence_pct,
        planned_meters=planned.meters,
        meters=profile.customers,
        at_peak=at_peak,
        at_design_hours=at_design_hours,
        typical=typical,
        share_on_target=share_on_target,
        meters_needed=achieved.meters_needed(planned.strata, measured, planned.target),
    )


def _measure(
    profile: Profile, planned: GroupPlan | None, members: pd.DataFrame, system_peaks: list[int]
) -> GroupOutcome:
    """The precision that a group reached, and its spread at the system's peaks and at its own."""
    build = profile.build
    group_peaks = achieved.monthly_peaks(profile.values.measured_kwh, build.hours.month)
    load_kw = _load_at(build, members["point_id"], system_peaks + group_peaks)
    at_system_peaks_kw, at_group_peaks_kw = np.hsplit(load_kw, [len(system_peaks)])
    strata, index = _strata(build, profile.code, planned, members)

    def by_stratum(kw: Floats) -> list[Floats]:
        return [kw[index == place] for place in range(len(strata))]

    at_system_peaks = achieved.measure_strata(strata, by_stratum(at_system_peaks_kw))
    at_group_peaks = achieved.measure_strata(strata, by_stratum(at_group_peaks_kw))
    if planned:
        precision = _against_the_plan(profile, planned, by_stratum(at_system_peaks_kw), at_system_peaks)
    else:
        precision = _without_a_plan(profile, at_system_peaks_kw)
    return GroupOutcome(precision, {Basis.SYSTEM.value: at_system_peaks, Basis.OWN.value: at_group_peaks})


def _analysis(user: User, build: Build) -> Analysis | None:
    """The build's analysis, made now unless a current one is stored. None without enough system load."""
    if (stored := analysis_of(build)) and not is_stale(stored):
        return stored
    return analyse(user, build) if queries.has_system_load(build) else None


def _outcome(build: Build, analysis: Analysis | None) -> Outcome:
    hours = build.hours
    plan = queries.plan_of(build)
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
    for profile in profiles:
        if not profile.group.is_clp:
            continue
        group_members = members[members["group"] == profile.code]
        group = _measure(profile, planned.get(profile.code), group_members, peaks)
        groups.append(group.precision)
        for basis, strata in group.spreads.items():
            spreads[basis][profile.code] = [asdict(stratum) for stratum in strata]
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
    outcome.user = user
    outcome.created_at = now or timezone.now()
    outcome.save()
    case = open_case(user, CYCLE_REPORT, key=build.cycle_id, now=now)
    save_draft(user, case, data={"outcome": outcome.pk})
    record(user, events.REPORT_PREPARED, url=case.get_absolute_url(), name=build.cycle.name)
    return case
