"""Reading the register. `register_on(day)` is what other apps build on."""

from clp.register.queries.state import (
    DETAILS,
    billing_codes,
    details_of,
    device_history,
    directory,
    group_change_days,
    groups,
    has_points,
    history,
    latest_version,
    point_codes,
    point_ids_by_code,
    register_on,
    rules_on,
    void_versions,
    with_codes,
)

__all__ = [
    "DETAILS",
    "billing_codes",
    "details_of",
    "device_history",
    "directory",
    "group_change_days",
    "groups",
    "has_points",
    "history",
    "latest_version",
    "point_codes",
    "point_ids_by_code",
    "register_on",
    "rules_on",
    "void_versions",
    "with_codes",
]
