"""Names of 0.1.0. They are now in `clp.profiles.queries.populations`."""

from clp.profiles.queries.populations import (
    ATTRIBUTES,
    UNASSIGNED,
    Population,
    customers_by_district,
    group_label,
    members_of,
    populations_of,
)

__all__ = [
    "ATTRIBUTES",
    "UNASSIGNED",
    "Population",
    "customers_by_district",
    "group_label",
    "members_of",
    "populations_of",
]
