"""From published typical days to the shapes of a run: several versions in turn, and the weather."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np

from clp.profiles.calc.years import expand
from clp.settlement.calc.portfolio import Flags, Floats
from clp.settlement.calc.shapes import Shapes
from clp.weather.calc import Response, Weather
from clp.weather.calc.response import typical_day
from portal.calendar.calc import Hours

LEAST_SHARE_OF_TYPICAL = 0.1
# Working days, Saturdays and Sundays in a week.
DAYS_A_WEEK = np.array([5, 1, 1])


@dataclass(frozen=True, eq=False)
class Version:
    """A publication: typical days (12 × 3 × 24) by group, and the temperature responses that are known."""

    in_force_from: date
    typical_kwh: Mapping[str, Floats]
    responses: Mapping[str, Response] = field(default_factory=dict)


def with_weather(typical_kwh: Floats, response: Response, hours: Hours, weather: Weather) -> Floats:
    """[hour]: typical + Σ slope × (term − its mean on that typical day), and at least a tenth of typical.

    An hour without a temperature keeps its typical value.
    """
    typical = expand(typical_kwh, hours)
    day = typical_day(hours)
    departure = weather.terms - response.typical_terms[day, hours.hour]
    added_kwh = (response.slopes[hours.hour] * departure).sum(axis=1)
    # The response knows nothing of a typical day that its cycle did not measure.
    added_kwh[np.isnan(added_kwh) | np.isnan(response.typical[day, hours.hour])] = 0
    return np.maximum(typical + added_kwh, LEAST_SHARE_OF_TYPICAL * typical)


def _week_kwh(typical_kwh: Floats, day: date) -> float:
    return float(typical_kwh[day.month - 1].sum(axis=1) @ DAYS_A_WEEK)


def _scales(code: str, versions: Sequence[Version], anchor: int) -> Floats:
    """What brings each version to the level of the one before, in the month in which it takes over.

    So a new version changes the pattern within a bill, and the level holds. The anchor gets a mean of 1.
    """
    scales = [1.0]
    for earlier, later in pairwise(versions):
        before_kwh = _week_kwh(earlier.typical_kwh[code], later.in_force_from)
        after_kwh = _week_kwh(later.typical_kwh[code], later.in_force_from)
        if not (before_kwh and after_kwh):
            before_kwh = earlier.typical_kwh[code].mean()
            after_kwh = later.typical_kwh[code].mean()
        scales.append(scales[-1] * before_kwh / after_kwh)
    return np.array(scales) / scales[anchor] / versions[anchor].typical_kwh[code].mean()


def shapes_of(
    span: Hours,
    groups: list[str],
    versions: Sequence[Version],
    is_night: Flags,
    last_day: date,
    weather: Weather | None = None,
    follows_weather: Flags | None = None,
) -> Shapes:
    """The shapes for a run that ends on `last_day`. The first version also serves the days before it.

    `follows_weather` marks the hours in which ERO has chosen weather shapes; by default, all.
    """
    in_turn, latest, typical = np.full((3, len(groups), len(span)), np.nan)
    if follows_weather is None:
        follows_weather = np.ones(len(span), bool)
    follows_now = follows_weather[span.day == (last_day - span.first_day).days].any()
    for row, code in enumerate(groups):
        with_profile = [version for version in versions if np.any(version.typical_kwh.get(code, 0))]
        if not with_profile:
            continue
        # The anchor is the version in force on the last day.
        anchor = max(sum(version.in_force_from <= last_day for version in with_profile) - 1, 0)
        scales = _scales(code, with_profile, anchor)
        for position, (version, scale) in enumerate(zip(with_profile, scales, strict=True)):
            static = scale * expand(version.typical_kwh[code], span)
            responsive = static
            if weather and code in version.responses:
                responsive = scale * with_weather(
                    version.typical_kwh[code], version.responses[code], span, weather
                )
            is_in_force = (span.day >= (version.in_force_from - span.first_day).days) | (position == 0)
            np.copyto(in_turn[row], np.where(follows_weather, responsive, static), where=is_in_force)
            if position == anchor:
                typical[row] = static
                latest[row] = responsive if follows_now else static
    return Shapes(
        span,
        groups,
        in_turn,
        is_night,
        Shapes(span, groups, latest, is_night),
        Shapes(span, groups, typical, is_night),
    )
