"""Who is away from a profile, by the register and by the export channel."""

from collections.abc import Collection
from datetime import datetime

import pandas as pd

from clp.metering.calc.spans import Channel, minute_of
from clp.metering.queries import points_with_readings, spans_of
from clp.profiles.calc.absences import Absence, absence_by_export, absences_in_register
from clp.register.queries import history
from portal.calendar.calc import Hours


def period_of(hours: Hours) -> tuple[datetime, datetime]:
    """The start and the end of these hours, in UTC."""
    start = hours.start_utc[0]
    return start.to_pydatetime(), (start + pd.Timedelta(hours=len(hours))).to_pydatetime()


def registered_absences(
    point_ids: Collection[int], sampled: Collection[int], hours: Hours, as_of: int | None = None
) -> list[Absence]:
    """Who is away by a version of the register, or by today's. `sampled` are in groups with a CLP."""
    rows = history(as_of, point_ids, ["status", "pv_kw"])
    return absences_in_register(rows, "point_id", sampled, hours)


def export_absences(sampled: Collection[int], hours: Hours, as_of: int | None = None) -> list[Absence]:
    """Who is away because they export, by the readings as of a revision, or by today's."""
    start, end = period_of(hours)
    with_channel = points_with_readings(start, end, as_of, Channel.ACTIVE_EXPORT, among=sampled)
    exports = spans_of(with_channel, minute_of(start), minute_of(end), as_of, Channel.ACTIVE_EXPORT)
    absences = (absence_by_export(point_id, spans, hours) for point_id, spans in exports)
    return [absence for absence in absences if absence]
