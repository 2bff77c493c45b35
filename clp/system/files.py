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
    """An empty file to fill in, whose headings name their unit."""
    start, *flows = COLUMNS
    return template([start, *(replace(flow, name=f"{flow.name}_mwh") for flow in flows)])


@dataclass(frozen=True, eq=False)
class LoadFile:
    """A file that has been read. `quarters_kwh` is [flow, quarter-hour] from `start`, NaN where blank."""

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
    """Read a file onto quarter-hours. Without `step_minutes`, the interval is taken from its times."""
    table = read_timed(file, COLUMNS, zone, reading)
    step_minutes = step_minutes or _step_of(table.frame["start"])
    step = pd.Timedelta(minutes=step_minutes)
    starts = table.frame["start"]
    if end_stamps:
        starts = starts - step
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

    start, flows_kwh = on_grid(starts, kwh.to_numpy(float), step_minutes)
    notes = [msg("Read as intervals of %(minutes)s minutes.", minutes=step_minutes), *table.notes]
    if empty_count := int(np.isnan(flows_kwh).any(0).sum()):
        notes.append(
            msg("Intervals that the file leaves wholly or partly empty: %(count)s.", count=empty_count)
        )
    inflow_kwh, generation_kwh, outflow_kwh = flows_kwh
    if negative_count := int((inflow_kwh + generation_kwh < outflow_kwh).sum()):
        notes.append(msg("Intervals in which more flows out than in: %(count)s.", count=negative_count))
    quarters_a_step = step_minutes // 15
    return LoadFile(start, np.repeat(flows_kwh / quarters_a_step, quarters_a_step, axis=1), notes)


def _step_of(stamps: pd.Series) -> int:
    # A single time has no step, and gives NaN.
    shortest_minutes = (stamps.sort_values().diff() / pd.Timedelta(minutes=1)).min()
    if shortest_minutes not in STEPS_MINUTES:
        raise InputError(
            msg("The times do not show intervals of 15, 30 or 60 minutes. Choose the interval."),
            field="step_minutes",
        )
    return int(shortest_minutes)


def _to_kwh(header: str, step_minutes: int) -> float:
    """The factor from a column's unit, of energy or of mean power, to the interval's kWh."""
    unit = re.search(r"[mk]wh?(?![a-z])", header.lower())
    if not unit:
        raise InputError(
            msg(
                "The column “%(header)s” must name its unit: MWh, kWh, MW or kW, as in inflow_mwh.",
                header=header,
            )
        )
    if unit.group().endswith("h"):
        return UNITS[unit.group()]
    return UNITS[unit.group()] * (step_minutes / 60)
