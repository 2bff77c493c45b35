"""Whole years of stored readings."""

from collections.abc import Sequence
from datetime import date, datetime

import numpy as np
from django.utils import timezone

from clp.metering.calc.spans import Channel
from clp.metering.queries import hourly_kwh, points_with_readings
from clp.profiles.calc.privacy import Limits
from clp.profiles.parameters import LARGEST_SHARE, LEAST_CUSTOMERS
from portal.calendar.calc import KOSOVO_ZONE, Hours, add_months, hours_between, local_midnight
from portal.calendar.queries import holidays_of
from portal.errors import InputError
from portal.parameters.queries import value_on
from portal.text import msg
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.years import fill_gaps, has_full_year
from tariffs.consumers.parameters import LEAST_COVERAGE

METERS_A_PART = 200


def privacy_limits() -> Limits:
    today = timezone.localdate()
    return Limits(int(value_on(LEAST_CUSTOMERS, today)), float(value_on(LARGEST_SHARE, today)))


def least_coverage() -> float:
    """The fraction of a year's hours that a meter needs for its year to count as full."""
    return float(value_on(LEAST_COVERAGE, timezone.localdate())) / 100


def year_from(first_day: date) -> Hours:
    """The hours of the twelve months from `first_day`, on Kosovo's clock and with its holidays."""
    if first_day.day != 1 or not 1900 < first_day.year < 2200:
        raise InputError(msg("Choose the first day of a month."), field="first_day")
    return hours_between(first_day, add_months(first_day, 12), KOSOVO_ZONE, holidays_of())


def _instants(hours: Hours) -> tuple[datetime, datetime]:
    return local_midnight(hours.first_day, hours.zone), local_midnight(hours.end_day, hours.zone)


def metered_points(hours: Hours, as_of: int) -> list[int]:
    if not (points := points_with_readings(*_instants(hours), as_of)):
        raise InputError(
            msg("No meter has readings in the year from %(day)s.", day=hours.first_day), field="first_day"
        )
    return points


def in_parts(point_ids: Sequence[int]) -> list[dict[str, list[int]]]:
    return [
        {"points": list(point_ids[first : first + METERS_A_PART])}
        for first in range(0, len(point_ids), METERS_A_PART)
    ]


def _full_years_of(
    channel: Channel, point_ids: Sequence[int], hours: Hours, as_of: int, coverage: float
) -> Floats:
    values = hourly_kwh(point_ids, *_instants(hours), as_of, channel)
    is_full = has_full_year(values, hours, coverage)
    values[is_full] = fill_gaps(values[is_full], hours)
    values[~is_full] = np.nan
    return values


def full_years(
    point_ids: Sequence[int], hours: Hours, as_of: int, coverage: float, *, reactive: bool = False
) -> Floats:
    """The energy taken, as [point, hour] without gaps. The row of a meter without a full year is all NaN."""
    channel = Channel.REACTIVE_IMPORT if reactive else Channel.ACTIVE_IMPORT
    return _full_years_of(channel, point_ids, hours, as_of, coverage)


def exported_years(point_ids: Sequence[int], hours: Hours, as_of: int, coverage: float) -> Floats:
    """As `full_years`, for the energy fed in."""
    return _full_years_of(Channel.ACTIVE_EXPORT, point_ids, hours, as_of, coverage)
