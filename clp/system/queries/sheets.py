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
    """When each of the system peaks began, on the cycle's clock."""
    first = analysis.build.hours.start_local[0]
    return [first + pd.Timedelta(minutes=15 * quarter) for quarter in analysis.figures["peaks"]]


def _groups_sheet(analysis: Analysis) -> Sheet:
    names = ["level", "customers", "meters", *SHARE]
    rows = [[group[name] for name in ["code", *names]] for group in analysis.figures["groups"]]
    return Sheet("peak-shares", ["group", *names], rows)


def _levels_sheet(analysis: Analysis) -> Sheet:
    rows = [[level[name] for name in ["code", *SHARE]] for level in analysis.figures["levels"]]
    return Sheet("levels", ["level", *SHARE], rows)


def _peaks_sheet(analysis: Analysis) -> Sheet:
    impact = analysis.impact
    rows = [
        [start.isoformat(), impact.quarter_kw[quarter], *impact.groups_kwh[:, quarter // 4]]
        for start, quarter in zip(peak_starts(analysis), analysis.figures["peaks"], strict=True)
    ]
    group_columns = [f"{group['code']}_kw" for group in analysis.figures["groups"]]
    return Sheet("system-peaks", ["start_local", "system_kw", *group_columns], rows)


def _proposals_sheet(analysis: Analysis) -> Sheet:
    errors = ["error_before", "error_after", "error_by_attribute"]
    rows = []
    for trial in analysis.figures["trials"]:
        of_group = [trial["attribute"], *(trial[name] for name in errors)]
        for number, subgroup in enumerate(trial["subgroups"], 1):
            rows.append([trial["code"], number, *(subgroup[name] for name in SUBGROUP), *of_group])
    columns = ["group", "subgroup", *SUBGROUP, "attribute", *(f"group_{name}" for name in errors)]
    return Sheet("proposals", columns, rows)


def _hour_rows(analysis: Analysis) -> Iterator[tuple]:
    impact = analysis.impact
    kwh = np.vstack([impact.system_kwh, impact.residual_kwh, impact.groups_kwh])
    yield from zip(impact.hours.utc_labels(), impact.hours.local_labels(), *kwh.tolist(), strict=True)


def _hours_sheet(analysis: Analysis) -> Sheet:
    energies = [
        "system_kwh",
        "residual_kwh",
        *(f"{group['code']}_kwh" for group in analysis.figures["groups"]),
    ]
    columns = ["start_utc", "start_local", *energies]
    return Sheet("system-hours", columns, _hour_rows(analysis), dict.fromkeys(energies, 3))


def analysis_sheets(analysis: Analysis, *, hourly: bool = True) -> list[Sheet]:
    """The TABLES of an analysis. `hourly=False` leaves out the last, which is by far the largest."""
    sheets = [
        _groups_sheet(analysis),
        _levels_sheet(analysis),
        _peaks_sheet(analysis),
        _proposals_sheet(analysis),
    ]
    if hourly:
        sheets.append(_hours_sheet(analysis))
    return sheets
