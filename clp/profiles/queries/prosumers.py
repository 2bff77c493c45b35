"""The customers of a cycle who generate, and have interval readings."""

from typing import NamedTuple

from clp.metering.queries import points_with_readings
from clp.profiles.calc.absences import Absence
from clp.profiles.calc.prosumers import PROSUMER_GROUPS, generating
from clp.profiles.models import Frame
from clp.profiles.queries.absences import export_absences, period_of, registered_absences
from portal.calendar.calc import Hours


class Prosumers(NamedTuple):
    """The small customers who generate, from whom the prosumers' profiles are made."""

    point_ids: dict[str, list[int]]  # by the code of their profile
    populations: dict[str, int]  # those with solar panels in the register or with readings, by that code
    absences: list[Absence]  # from their own groups, which says on which days they generate


def prosumers_of(
    frame: Frame, hours: Hours, as_of: int, register_version: int, least_customers: int
) -> Prosumers:
    """A cycle's prosumers, sampled or not. Fewer than `least_customers` could not be shown, so get none."""
    read = points_with_readings(*period_of(hours), as_of)
    with_panels = ["pv_kw"] if "pv_kw" in frame.columns else []
    customers = frame.customers(["point_id", "tariff_group", "needs_interval_meter", *with_panels])
    # Large customers stay in their own group's profile, whether they generate or not.
    customers = customers[~customers["needs_interval_meter"]]
    small = customers.loc[customers["point_id"].isin(read), "point_id"].tolist()
    by_register = registered_absences(small, small, hours, register_version)
    absences = by_register + export_absences(small, hours, as_of)
    is_measured = customers["point_id"].isin({absence.point for absence in generating(absences)})
    is_prosumer = is_measured | (customers[with_panels] > 0).any(axis=1)

    prosumers = Prosumers({}, {}, [])
    for code, group in PROSUMER_GROUPS.items():
        is_of_kind = customers["tariff_group"].isin(group.tariff_groups)
        if (is_of_kind & is_measured).sum() >= least_customers:
            prosumers.point_ids[code] = customers.loc[is_of_kind & is_measured, "point_id"].tolist()
            prosumers.populations[code] = int((is_of_kind & is_prosumer).sum())
    members = {point_id for point_ids in prosumers.point_ids.values() for point_id in point_ids}
    prosumers.absences.extend(absence for absence in absences if absence.point in members)
    return prosumers
