"""The system load file: a row for each interval, with its three flows."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
from django.core.files import File

from clp.series.calc import Floats, on_grid
from clp.series.reading import read_timed, refuse_rows
from clp.system.calc.load import FLOWS
from portal.errors import InputError
from portal.tables.read import Column, Kind, Reading, template
from portal.tables.write import Sheet
from portal.text import Text, msg

UNITS = {"mwh": 1000, "kwh": 1, "mw": 1000, "kw": 1}
STEPS_MINUTES = (15, 30, 60)
EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)
MOST_KW = 1e8
COLUMNS = [
    Column(
        "start",
        Kind.INSTANT,
        unique=True,
        aliases=["start_utc", "start_local", "time", "timestamp", "koha"],
        example="2025-01-31 18:00",
    ),
    *(
        Column(
            flow,
            Kind.NUMBER,
            blank=True,
            min=0,
            aliases=[f"{flow}_{unit}" for unit in UNITS],
            example=mwh,
            units=["MWh", "kWh", "MW", "kW"],
        )
        for flow, mwh in zip(FLOWS, (905.4, 31.25, 0), strict=True)
    ),
]


def load_template() -> Sheet:
    return template([COLUMNS[0], *(replace(column, name=f"{column.name}_mwh") for column in COLUMNS[1:])])


@dataclass(frozen=True, eq=False)
class LoadFile:
    start: datetime
    quarters_kwh: Floats
    notes: list[Text]

    @property
    def end(self) -> datetime:
        return self.start + timedelta(minutes=15 * self.quarters_kwh.shape[1])


def read_load(
    file: File,
    now: datetime,
    zone: str,
    step_minutes: int | None,
    end_stamps: bool,
    reading: Reading | None = None,
) -> LoadFile:
    table = read_timed(file, COLUMNS, zone, reading)
    step_minutes = step_minutes or _step_of(table.frame["start"])
    step = pd.Timedelta(minutes=step_minutes)
    starts = table.frame["start"] - step * int(end_stamps)
    off_step = msg("The time does not fit intervals of %(minutes)s minutes.", minutes=step_minutes)
    refuse_rows(file, starts != starts.dt.floor(step), off_step)
    refuse_rows(
        file, (starts < EARLIEST) | (starts > now), msg("The time is in the future, or too long ago.")
    )
    kwh = table.frame[list(FLOWS)] * [_to_kwh(table.headers[flow], step_minutes) for flow in FLOWS]
    too_large = (kwh * 60 / step_minutes > MOST_KW).any(axis=1)
    refuse_rows(file, too_large, msg("The load is above 100 GW. Check the unit."))
    if kwh.isna().all(axis=None):
        raise InputError(msg("%(file)s has no values.", file=file.name))
    start, grid = on_grid(starts, kwh.to_numpy(float), step_minutes)
    notes = [msg("Read as intervals of %(minutes)s minutes.", minutes=step_minutes), *table.notes]
    if missing := int(np.isnan(grid).any(0).sum()):
        notes.append(msg("Intervals that the file leaves wholly or partly empty: %(count)s.", count=missing))
    if negative := int((grid[0] + grid[1] < grid[2]).sum()):
        notes.append(msg("Intervals in which more flows out than in: %(count)s.", count=negative))
    parts = step_minutes // 15
    return LoadFile(start, np.repeat(grid / parts, parts, axis=1), notes)


def _step_of(stamps: pd.Series) -> int:
    shortest = stamps.sort_values().diff().min() / pd.Timedelta(minutes=1) if len(stamps) > 1 else 0
    if shortest not in STEPS_MINUTES:
        raise InputError(
            msg("The times do not show intervals of 15, 30 or 60 minutes. Choose the interval."),
            field="step_minutes",
        )
    return int(shortest)


def _to_kwh(header: str, step_minutes: int) -> float:
    unit = re.search(r"[mk]wh?(?![a-z])", header.lower())
    if not unit:
        raise InputError(
            msg(
                "The column “%(header)s” must name its unit: MWh, kWh, MW or kW, as in inflow_mwh.",
                header=header,
            )
        )
    return UNITS[unit[0]] * (1 if unit[0].endswith("h") else step_minutes / 60)
