"""Small customers who also generate. They leave their group's profile, and get two of their own."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import Channel
from clp.profiles.calc.absences import EXPORT, SOLAR, Absence, days_away
from clp.register.calc.groups import Group
from portal.calendar.calc import Hours
from portal.text import msg

HOMES = (5, 6)
BUSINESSES = (4,)
PROSUMER_GROUPS = {
    code: Group(code, name.template, True, list(tariff_groups))
    for code, name, tariff_groups in [
        ("prosumer-home-import", msg("Homes that generate: taken from the grid"), HOMES),
        ("prosumer-home-export", msg("Homes that generate: fed into the grid"), HOMES),
        ("prosumer-business-import", msg("Businesses that generate: taken from the grid"), BUSINESSES),
        ("prosumer-business-export", msg("Businesses that generate: fed into the grid"), BUSINESSES),
    ]
}


def channel_of(code: str) -> Channel:
    """The channel that a group's profile is made of."""
    is_export = code in PROSUMER_GROUPS and code.endswith("-export")
    return Channel.ACTIVE_EXPORT if is_export else Channel.ACTIVE_IMPORT


def generating(absences: Iterable[Absence]) -> list[Absence]:
    """The spells in which customers are away from their own group because they generate."""
    return [absence for absence in absences if absence.cause in (SOLAR, EXPORT)]


def days_not_generating(absences: list[Absence], hours: Hours) -> dict[Any, NDArray[np.bool_]]:
    """For each prosumer, whether a day is no part of the prosumers' profiles. `absences` are its group's."""
    spells = generating(absences)
    disconnected = days_away(set(absences) - set(spells), hours)
    return {point: ~days | disconnected.get(point, False) for point, days in days_away(spells, hours).items()}
