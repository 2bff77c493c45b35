from contextlib import suppress
from typing import Any

import numpy as np

from clp.profiles.models import Build
from clp.profiles.queries.populations import customers_by_district, populations_of
from clp.series.calc import storable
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
    return enqueue(
        KIND, msg("Fit the temperature response of %(cycle)s", cycle=build.cycle.name), user, build=build.pk
    )


def study(user: User | None, build: Build) -> Study:
    """Runs in the job's transaction."""
    hours, (populations, members) = build.hours, populations_of(build)
    climate = climate_of(hours, customers_by_district(members))
    if not climate:
        raise InputError(
            msg("No district has a temperature for half of this cycle. Upload the weather first.")
        )
    when, result = Conditions.of(hours, climate.actual, climate.normal), Result(findings=climate.findings)
    groups: list[dict[str, Any]] = []
    arrays, left_out = {"temperature c": climate.actual.temperature_c}, []
    total_kwh, total_typical_kwh = np.zeros(len(hours)), np.zeros((12, 3, 24))
    for population in populations:
        code, profile, fitted = population.code, population.profile, None
        if profile:
            with suppress(InputError):
                fitted = study_group(profile.values.measured_kwh, profile.values.kwh, when)
        if not profile or not fitted:
            left_out.append(code)
            continue
        sizes = {
            "customers": population.customers,
            "meters": profile.customers,
            "annual_kwh": population.annual_kwh,
        }
        groups.append({"code": code, "factor": population.factor} | sizes | fitted[0])
        arrays |= {f"{code} {name}": array for name, array in fitted[1].items()}
        measured, typical = profile.values.measured_kwh, profile.values.kwh
        total_kwh += population.factor * measured
        total_typical_kwh += population.factor * typical
    if not groups:
        raise InputError(
            msg("A temperature response needs at least eight weeks of both load and temperature.")
        )
    # The groups' errors partly cancel, so their sum needs an interval of its own.
    with suppress(InputError):
        figures, own = study_group(total_kwh, total_typical_kwh, when)
        sums = {name: sum(group[name] for group in groups) for name in ("customers", "meters", "annual_kwh")}
        groups.append({"code": TOTAL, "factor": 1.0} | sums | figures)
        arrays |= {f"{TOTAL} {name}": array for name, array in own.items()}
    if left_out:
        message = msg(
            "These groups have too few readings, and are left out: %(groups)s.", groups=", ".join(left_out)
        )
        result.find("group-left-out", "warning", message)
    made = Study.objects.create(
        build=build,
        calculation=store(user, KIND, StudyInputs(build=build.pk, weather_as_of=climate.as_of), result),
        figures=storable(
            {"groups": groups, "weights": climate.weights, "normal_years": climate.normals.years}
        ),
        packed=packed(**arrays),
    )
    record(user, events.STUDIED, url=made.get_absolute_url(), cycle=build.cycle.name)
    return made
