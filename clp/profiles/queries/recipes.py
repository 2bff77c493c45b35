"""What a build of a cycle would rest on, if it were made now."""

from dataclasses import asdict, dataclass
from typing import Any

from django.utils import timezone

from clp.metering.queries import latest_revision, points_with_readings
from clp.profiles.calc.groups import Design, first_strata
from clp.profiles.models import Cycle, Frame, Sample, hours_from
from clp.profiles.parameters import CONFIDENCE, LEAST_CUSTOMERS, WINTER_STARTS
from clp.profiles.queries.absences import export_absences, registered_absences
from clp.profiles.queries.builds import current_samples, cycle_holidays
from clp.profiles.queries.prosumers import prosumers_of
from clp.register.queries import latest_version
from portal.errors import InputError
from portal.parameters.queries import value_on
from portal.text import msg


@dataclass(frozen=True)
class Recipe:
    """All that a build needs, fixed at one moment. `as_of` is the revision of the readings."""

    frame: Frame
    as_of: int
    parameters: dict[str, Any]  # as `Build.parameters`
    members: list[tuple[int, int]]  # each point's id and stratum, in the order of the strata


def _design(frame: Frame, code: str, sample: Sample | None) -> Design:
    if not sample:
        confidence_pct = float(value_on(CONFIDENCE, timezone.localdate()))
        return Design(code, [""], [frame.totals[code]["entering"]], confidence_pct)
    labels = [stratum["label"] for stratum in sample.strata]
    return Design(code, labels, [stratum["population"] for stratum in sample.strata], sample.confidence_pct)


def groups_of_read_points(cycle: Cycle, frame: Frame, as_of: int | None = None) -> dict[int, str]:
    """The group of each customer who has readings in the cycle, and whom Art. 9 lets into a profile."""
    customers = frame.customers(["point_id", "group", "enters_profile"])
    is_read = customers["point_id"].isin(points_with_readings(cycle.start, cycle.end, as_of))
    customers = customers[customers["enters_profile"] & is_read]
    return dict(zip(customers["point_id"].tolist(), customers["group"].tolist(), strict=True))


def _add_prosumers(parameters: dict, frame: Frame, as_of: int, first_stratum: int) -> list[tuple[int, int]]:
    """Add their designs and what they rest on to `parameters`, and return their members."""
    today = timezone.localdate()
    register_version = latest_version()
    least_customers = int(value_on(LEAST_CUSTOMERS, today))
    prosumers = prosumers_of(frame, hours_from(parameters), as_of, register_version, least_customers)
    parameters["prosumers"] = {
        "register_version": register_version,
        "least_customers": least_customers,
        "absences": [absence.to_json() for absence in prosumers.absences],
    }
    members = []
    for stratum, (code, point_ids) in enumerate(prosumers.point_ids.items(), first_stratum):
        design = Design(code, [""], [prosumers.populations[code]], float(value_on(CONFIDENCE, today)))
        parameters["designs"].append(asdict(design))
        members += [(point_id, stratum) for point_id in point_ids]
    return members


def recipe_for(cycle: Cycle) -> Recipe:
    """Choose the meters and parameters of a build. A group with a sample rests on that sample alone."""
    frame = cycle.frame
    samples = current_samples(cycle)
    as_of = latest_revision()
    designs = [_design(frame, code, samples.get(code)) for code in frame.groups]
    first_stratum = first_strata(designs)

    read = groups_of_read_points(cycle, frame, as_of)
    if not read:
        raise InputError(msg("No customer who can enter a profile has readings in the months of this cycle."))
    members = [(point_id, first_stratum[code]) for point_id, code in read.items() if code not in samples]
    for code, sample in samples.items():
        for number, stratum in enumerate(sample.strata, first_stratum[code]):
            members += [(point_id, number) for point_id in stratum["point_ids"]]

    parameters: dict[str, Any] = {
        "first_day": cycle.first_day.isoformat(),
        "zone": cycle.zone,
        "holidays": cycle_holidays(cycle),
        "winter_first_month": int(value_on(WINTER_STARTS, timezone.localdate())),
        "sample_ids": {code: sample.pk for code, sample in samples.items()},
        "designs": [asdict(design) for design in designs],
    }
    hours = hours_from(parameters)
    is_clp = [frame.groups[design.group].is_clp for design in designs for _ in design.populations]
    sampled = [point_id for point_id, stratum in members if is_clp[stratum]]
    absences = registered_absences([point_id for point_id, _stratum in members], sampled, hours)
    absences += export_absences(sampled, hours, as_of)
    parameters["absences"] = [absence.to_json() for absence in absences]
    parameters["absences"] += [absence for sample in samples.values() for absence in sample.absences]
    members += _add_prosumers(parameters, frame, as_of, first_stratum=len(is_clp))
    return Recipe(frame, as_of, parameters, sorted(members, key=lambda member: member[::-1]))
