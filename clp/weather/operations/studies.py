"""Fitting the temperature response of a build's groups (Art. 13)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from clp.profiles.calc.names import listed, name_of
from clp.profiles.models import Build
from clp.profiles.queries.populations import Population, customers_by_district, populations_of
from clp.series.calc import Floats, storable
from clp.series.models import packed
from clp.weather import events
from clp.weather.calc.study import Conditions, study_group
from clp.weather.models import TOTAL, Study
from clp.weather.queries.records import climate_of
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calculations.calc import Inputs, Result
from portal.calculations.operations import store
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

KIND = "weather.study"


class StudyInputs(Inputs):
    build: int
    weather_as_of: int


def start_study(user: User | None, build: Build) -> Job:
    """Queue the fit of a build's temperature response."""
    return enqueue(
        KIND, msg("Fit the temperature response of %(cycle)s", cycle=build.cycle.name), user, build=build.pk
    )


class _GroupFit(NamedTuple):
    """`figures` begin with the group's `code`, and `arrays` are not yet named after it."""

    figures: dict[str, Any]
    arrays: dict[str, Floats]


def _fit(
    about: dict[str, Any], measured_kwh: Floats, typical_kwh: Floats, when: Conditions
) -> _GroupFit | None:
    """None if the group has too few readings."""
    try:
        figures, arrays = study_group(measured_kwh, typical_kwh, when)
    except InputError:
        return None
    return _GroupFit(about | figures, arrays)


def _fit_groups(populations: Sequence[Population], when: Conditions) -> list[_GroupFit]:
    """Each group that can be fitted, and then their total."""
    fits = []
    total_kwh = np.zeros(len(when.hours))
    total_typical_kwh = np.zeros((12, 3, 24))
    for population in populations:
        if not population.profile:
            continue
        values = population.profile.values
        about = {
            "code": population.code,
            "factor": population.factor,
            "customers": population.customers,
            "meters": population.profile.customers,
            "annual_kwh": population.annual_kwh,
        }
        if fit := _fit(about, values.measured_kwh, values.kwh, when):
            fits.append(fit)
            total_kwh += population.factor * values.measured_kwh
            total_typical_kwh += population.factor * values.kwh
    if not fits:
        raise InputError(
            msg("A temperature response needs at least eight weeks of both load and temperature.")
        )

    # The groups' errors partly cancel, so their sum needs an interval of its own.
    about = {"code": TOTAL, "factor": 1.0}
    for name in ("customers", "meters", "annual_kwh"):
        about[name] = sum(fit.figures[name] for fit in fits)
    if total_fit := _fit(about, total_kwh, total_typical_kwh, when):
        fits.append(total_fit)
    return fits


def study(user: User | None, build: Build) -> Study:
    """Fit and store the temperature response of a build, in the caller's transaction."""
    populations, members = populations_of(build)
    climate = climate_of(build.hours, customers_by_district(members))
    if not climate:
        raise InputError(
            msg("No district has a temperature for half of this cycle. Upload the weather first.")
        )
    fits = _fit_groups(populations, Conditions.of(build.hours, climate.actual, climate.normal))
    groups = [fit.figures for fit in fits]
    arrays = {"temperature c": climate.actual.temperature_c}
    for fit in fits:
        arrays |= {f"{fit.figures['code']} {name}": array for name, array in fit.arrays.items()}

    result = Result(findings=climate.findings)
    fitted_codes = {group["code"] for group in groups}
    if left_out := [population.code for population in populations if population.code not in fitted_codes]:
        names = listed(name_of(code, build.groups) for code in left_out)
        message = msg("These groups have too few readings, and are left out: %(groups)s.", groups=names)
        result.find("group-left-out", "warning", message)

    figures = {"groups": groups, "weights": climate.weights, "normal_years": climate.normals.years}
    stored = Study.objects.create(
        build=build,
        calculation=store(user, KIND, StudyInputs(build=build.pk, weather_as_of=climate.as_of), result),
        figures=storable(figures),
        packed=packed(**arrays),
    )
    record(user, events.STUDIED, url=stored.get_absolute_url(), cycle=build.cycle.name)
    return stored
