"""Analysing a build against the system load: parts 3 to 5 of the cycle report (Art. 16.2)."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from clp.profiles.calc.names import group_name, listed
from clp.profiles.calc.years import expand, with_nearest_months
from clp.profiles.models import Build
from clp.profiles.queries.populations import ATTRIBUTES, Population, customers_by_district, populations_of
from clp.profiles.queries.tallies import member_kwh
from clp.series.calc import Floats, storable
from clp.series.models import packed
from clp.system import events
from clp.system.calc.impact import LEVELS, Impact, scaled_groups
from clp.system.calc.proposals import LEAST_CUSTOMERS, three_views, try_splitting
from clp.system.models import Analysis
from clp.system.queries.load import system_load
from clp.weather.calc import normalise
from clp.weather.queries import Climate, climate_of
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calculations.calc import Inputs, Result
from portal.calculations.operations import store
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import Text, msg

KIND = "system.analysis"
MOST_CLUSTERED = 1000


class AnalysisInputs(Inputs):
    build: int
    readings_as_of: int
    system_load_as_of: int
    weather_as_of: int | None


def start_analysis(user: User | None, build: Build) -> Job:
    """Queue the analysis of a build."""
    return enqueue(
        KIND, msg("Analyse %(cycle)s against the system load", cycle=build.cycle.name), user, build=build.pk
    )


def _name_of(build: Build, code: str) -> Text:
    groups = build.frame.groups
    return group_name(groups[code]) if code in groups else msg("Customers in no group")


def analyse(user: User | None, build: Build) -> Analysis:
    """Work out and store the analysis of a build, in the caller's transaction."""
    hours = build.hours
    result = Result()
    load = system_load(hours.first_day, hours.end_day, zone=hours.zone)
    populations, members = populations_of(build)

    profiles_kwh = [_population_kwh(build, population) for population in populations]
    groups_kwh = scaled_groups(
        profiles_kwh,
        annual_kwh=[population.annual_kwh for population in populations],
        levels=[population.level for population in populations],
    )
    impact = Impact(hours, groups_kwh, load.quarter_kw)
    figures = _shares(impact, populations, profiles_kwh, result)
    result.findings += impact.findings()
    if without_profile := [group["code"] for group in figures["groups"] if not group["meters"]]:
        message = msg(
            "These groups have no usable profile, and take the others' shape: %(groups)s.",
            groups=listed(_name_of(build, code) for code in without_profile),
        )
        result.find("group-without-profile", "warning", message)

    climate = climate_of(hours, customers_by_district(members))
    if climate:
        result.findings += climate.findings
    else:
        result.find(
            "no-weather", "info", msg("No temperature is stored, so customers are clustered as measured.")
        )
    figures["trials"] = []
    for population in populations:
        if trial := _trial(build, members[members["group"] == population.code], climate):
            figures["trials"].append({"code": population.code} | trial)

    inputs = AnalysisInputs(
        build=build.pk,
        readings_as_of=build.as_of,
        system_load_as_of=load.as_of,
        weather_as_of=climate.as_of if climate else None,
    )
    analysis = Analysis.objects.create(
        build=build,
        calculation=store(user, KIND, inputs, result),
        figures=storable(figures),
        packed=packed(groups_kwh=groups_kwh, quarter_kw=load.quarter_kw),
    )
    record(user, events.ANALYSED, url=analysis.get_absolute_url(), cycle=build.cycle.name)
    return analysis


def _population_kwh(build: Build, population: Population) -> Floats | None:
    """All of a group's customers, as [hour]. An hour that no meter has takes its typical day's value."""
    if not population.profile:
        return None
    values = population.profile.values
    typical = expand(with_nearest_months(values.kwh), build.hours)
    kwh = np.where(np.isnan(values.measured_kwh), typical, values.measured_kwh) * population.factor
    return None if np.isnan(kwh).any() else kwh


def _shares(
    impact: Impact, populations: list[Population], profiles_kwh: list[Floats | None], result: Result
) -> dict[str, Any]:
    """The figures of each group and voltage level. The levels' shares also go into the trace of `result`."""
    groups = []
    for row, (population, profile_kwh) in enumerate(zip(populations, profiles_kwh, strict=True)):
        group = {
            "code": population.code,
            "level": population.level,
            "customers": population.customers,
            "meters": 0,
        }
        if population.profile and profile_kwh is not None:
            group["meters"] = population.profile.customers
        groups.append(group | asdict(impact.share([row])))

    total = impact.share(list(range(len(groups))))
    levels = []
    for level, name in LEVELS.items():
        share = impact.share([row for row, group in enumerate(groups) if group["level"] == level])
        levels.append({"code": level} | asdict(share))
        result.step(
            f"peak_share_{level}",
            share.peak_share,
            label=msg("Share of the system peaks at %(level)s", level=name),
            formula="level_kw / all_groups_kw",
            inputs={"level_kw": share.at_peaks_kw, "all_groups_kw": total.at_peaks_kw},
            unit="",
            reference="Art. 16.2.4",
        )
    return {
        "groups": groups,
        "levels": levels,
        "total": asdict(total),
        "peaks": impact.peaks,
        "residual_share": impact.residual_share,
        "shape_error": impact.shape_error,
    }


def _trial(build: Build, members: pd.DataFrame, climate: Climate | None) -> dict[str, Any] | None:
    """The figures of `try_splitting` for one group's meters, at normal weather if that is known."""
    if len(members) < LEAST_CUSTOMERS:
        return None
    members = members.sample(min(len(members), MOST_CLUSTERED), random_state=0).sort_values("point_id")
    hours = build.hours
    kwh = member_kwh(build, members["point_id"].to_numpy())
    if climate:
        kwh = normalise(kwh, hours, climate.actual, climate.normal)
    annual_kwh = pd.DataFrame(kwh).mean(axis=1).to_numpy() * len(hours)
    # In a stratified sample a meter counts for as many customers as it stands for.
    stands_for = members["population"] / members.groupby("stratum")["point_id"].transform("size")
    attributes = {name: members[name].astype("string").fillna("").to_numpy(str) for name in ATTRIBUTES}
    # To two digits, so that it can be the limit of a new band.
    median_kwh = float(f"{members['annual_kwh'].median():.2g}")
    attributes["annual_kwh"] = np.where(
        members["annual_kwh"] > median_kwh, f"> {median_kwh:.0f}", f"≤ {median_kwh:.0f}"
    )
    trial = try_splitting(three_views(kwh, hours), annual_kwh * stands_for.to_numpy(), attributes)
    return asdict(trial) if trial else None
