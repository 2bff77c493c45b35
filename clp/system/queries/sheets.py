"""An analysis as tables for download."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np
import pandas as pd

from clp.system.calc.impact import Share
from clp.system.models import Analysis
from portal.tables.write import Sheet

TABLES = ["peak-shares", "levels", "system-peaks", "proposals", "system-hours"]
SHARE = [field.name for field in fields(Share)]
SUBGROUP = [
    "customers",
    "energy_share",
    "error_before",
    "error_after",
    "peak_hour",
    "winter_to_summer",
    "marker",
    "marker_share",
]


def peak_starts(analysis: Analysis) -> list[pd.Timestamp]:
    first = analysis.build.hours.start_local[0]
    return [first + pd.Timedelta(minutes=15 * quarter) for quarter in analysis.figures["peaks"]]


def _hours(analysis: Analysis) -> Iterator[tuple]:
    impact = analysis.impact
    kwh = np.vstack([impact.system_kwh, impact.residual_kwh, impact.groups_kwh])
    yield from zip(impact.hours.utc_labels(), impact.hours.local_labels(), *kwh.tolist(), strict=True)


def analysis_sheets(analysis: Analysis, *, hourly: bool = True) -> list[Sheet]:
    """The TABLES. `hourly=False` leaves out the last, which is by far the largest."""
    figures, impact = analysis.figures, analysis.impact
    codes, described = (
        [group["code"] for group in figures["groups"]],
        ["code", "level", "customers", "meters", *SHARE],
    )
    peaks = [
        [start.isoformat(), impact.quarter_kw[quarter], *impact.groups_kwh[:, quarter // 4]]
        for start, quarter in zip(peak_starts(analysis), figures["peaks"], strict=True)
    ]
    proposals = [
        [
            trial["code"],
            number,
            *(subgroup[name] for name in SUBGROUP),
            trial["attribute"],
            trial["error_before"],
            trial["error_after"],
            trial["error_by_attribute"],
        ]
        for trial in figures["trials"]
        for number, subgroup in enumerate(trial["subgroups"], 1)
    ]
    of_group = ["attribute", "group_error_before", "group_error_after", "group_error_by_attribute"]
    kwh = ["system_kwh", "residual_kwh", *(f"{code}_kwh" for code in codes)]
    sheets = [
        Sheet(
            TABLES[0],
            ["group", *described[1:]],
            [[row[name] for name in described] for row in figures["groups"]],
        ),
        Sheet(
            TABLES[1],
            ["level", *SHARE],
            [[row[name] for name in ["code", *SHARE]] for row in figures["levels"]],
        ),
        Sheet(TABLES[2], ["start_local", "system_kw", *(f"{code}_kw" for code in codes)], peaks),
        Sheet(TABLES[3], ["group", "subgroup", *SUBGROUP, *of_group], proposals),
        Sheet(TABLES[4], ["start_utc", "start_local", *kwh], _hours(analysis), dict.fromkeys(kwh, 3)),
    ]
    return sheets if hourly else sheets[:-1]
