"""What a build made of each meter: which days it filled or dropped, and why."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from clp.metering.calc.checks import is_far_from_register
from clp.metering.calc.gaps import LONGEST_FILL_MINUTES, MARGIN_MINUTES
from clp.metering.calc.spans import instant_of
from clp.metering.queries import spans_of
from clp.profiles.calc.absences import days_away
from clp.profiles.calc.days import DayState, Method
from clp.profiles.calc.prosumers import PROSUMER_GROUPS
from clp.profiles.models import Build
from clp.register.queries import with_codes
from portal.calendar.calc import parse_zone
from portal.text import Text, msg

COLUMNS = [
    "meter",
    "group",
    "stratum_label",
    "complete",
    "filled",
    "dropped",
    "absent",
    "measured_kwh",
    "annual_kwh",
]


def members_of(build: Build) -> pd.DataFrame:
    """The build's meters by code, with the register's `annual_kwh` and whether the readings are `far` off."""
    registered = build.frame.customers(["point_id", "annual_kwh"])
    members = with_codes(build.member_frame().merge(registered, on="point_id", how="left"))
    facts = zip(members["measured_kwh"], members["hours"] * 60, members["annual_kwh"], strict=True)
    members = members.assign(far=[is_far_from_register(*row) for row in facts])
    # The register's energy says nothing of what a prosumer takes or feeds in.
    members.loc[members["group"].isin(PROSUMER_GROUPS), "far"] = False
    return members.sort_values("meter")


@dataclass(frozen=True)
class Gap:
    """A time for which a meter has no readings."""

    start: datetime  # on the cycle's clock, without a zone, so that pages leave it so
    end: datetime
    minutes: int
    is_filled: bool

    @property
    def first_day(self) -> date:
        return self.start.date()

    @property
    def last_day(self) -> date:
        return (self.end - timedelta(minutes=1)).date()

    @property
    def reason(self) -> Text:
        if self.is_filled:
            return msg("At most two hours, with a reading on both sides.")
        if self.minutes > LONGEST_FILL_MINUTES:
            return msg("Longer than two hours.")
        return msg("No reading near it on one side.")


def days_of(build: Build, point_id: int) -> tuple[list[tuple[date, DayState]], list[Gap]]:
    """One meter's days and gaps, worked out again from the readings as they stood for the build."""
    method = Method(build.hours)
    zone = parse_zone(build.hours.zone)
    period = method.start_minute - MARGIN_MINUTES, method.end_minute + MARGIN_MINUTES
    [(_point_id, spans)] = spans_of([point_id], *period, build.as_of)
    filled = method.fill(spans)
    away = days_away(build.absences, build.hours).get(point_id)
    days = (np.datetime64(build.hours.first_day) + np.arange(build.hours.day_count)).tolist()

    def local(minute: int) -> datetime:
        return instant_of(minute).astimezone(zone).replace(tzinfo=None)

    gaps = [Gap(local(start), local(end), end - start, is_filled) for start, end, is_filled in filled.gaps()]
    return list(zip(days, map(DayState, method.day_states(filled, away)), strict=True)), gaps
