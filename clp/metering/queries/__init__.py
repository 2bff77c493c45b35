"""Stored readings, for other apps.

as_of = latest_revision()                  # keep it with your result
kwh = hourly_kwh(point_ids, start, end, as_of)   # points × hours, short gaps filled, else NaN
for point_id, spans in spans_of(point_ids, start_minute, end_minute, as_of): ...   # as stored
changed_since(as_of, point_ids, start, end)      # is that result stale?
findings_touching(point_ids, start, end), held_within(point_ids, start, end)   # for the gate
"""

from clp.metering.queries.derived import derived_faults
from clp.metering.queries.findings import findings_touching, held_within
from clp.metering.queries.readings import (
    changed_since,
    hourly_kwh,
    latest_revision,
    points_with_readings,
    spans_of,
)

__all__ = [
    "changed_since",
    "derived_faults",
    "findings_touching",
    "held_within",
    "hourly_kwh",
    "latest_revision",
    "points_with_readings",
    "spans_of",
]
