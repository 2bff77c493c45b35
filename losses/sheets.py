"""Balances from and to spreadsheets."""

import re
from collections.abc import Iterable
from typing import Any

from losses.calc.actual import COMPONENTS, FLOWS
from losses.calc.checks import LABELS
from losses.calc.inputs import MOST_KWH
from losses.models import VOLTAGES
from losses.queries.balances import Filed
from portal.errors import InputError
from portal.tables.read import Column, Kind, Reading, read_table
from portal.tables.write import Sheet
from portal.text import Text, msg

FIGURES = (*FLOWS, "loss_kwh", *COMPONENTS)
WORKED = ("technological_kwh", "technological_pct", "technical_kwh", "commercial_kwh")
KWH_IN = {"kwh": 1, "mwh": 10**3, "gwh": 10**6}


def _spellings(voltage: str) -> set[str]:
    """The ways in which a file may write a voltage level."""
    kv = voltage.removesuffix(" kV")
    numbers = {kv, kv.replace(".", ","), *(["04"] if kv == "0.4" else [])}
    return {number + unit for number in numbers for unit in ("", "kV", " kV")}


def _figure(name: str) -> Column:
    # Named without its unit, so that the reader lets MWh and GWh through.
    stem = name.removesuffix("_kwh")
    return Column(
        stem,
        Kind.NUMBER,
        required=name in FLOWS,
        aliases=[*(f"{stem}_{unit}" for unit in KWH_IN), LABELS[name].template],
        min=None if name == "loss_kwh" else 0,
        max=MOST_KWH,
        units=["kWh", "MWh", "GWh"],
    )


COLUMNS = [
    Column(
        "level",
        aliases=["name", "voltage", "voltage level", "kv", "niveli", "nivo"],
        choices={spelling: voltage for voltage in VOLTAGES for spelling in _spellings(voltage)},
    ),
    *map(_figure, FIGURES),
]


def template(voltages: Iterable[str]) -> Sheet:
    rows = [[voltage, *[None] * len(FIGURES)] for voltage in voltages]
    return Sheet("balance", ["level", *FIGURES], rows)


def _unit(*texts: str) -> str:
    """The unit of energy that the texts name, or nothing."""
    units = {unit for text in texts for unit in re.findall(r"[kmg]wh", text.lower())}
    if len(units) > 1:
        raise InputError(msg("“%(text)s” names more than one unit.", text=" ".join(texts).strip()[:100]))
    return units.pop() if units else ""


def read_levels(
    content: bytes, name: str, reading: Reading | None = None
) -> tuple[list[dict[str, Any]], list[Text]]:
    """The levels in kWh, and notes on the reading. A header, or else the title, may name MWh or GWh."""
    table = read_table(content, name, COLUMNS, reading=reading)
    title = [cell for row in table.title_rows for cell in row]
    headers = {figure: header for figure, header in table.headers.items() if figure != "level"}
    units = {figure: _unit(header) or _unit(*title) or "kwh" for figure, header in headers.items()}

    levels = []
    for _number, row in table.records():
        level = {"name": row["level"]}
        for figure, unit in units.items():
            if row[figure] is not None:
                level[f"{figure}_kwh"] = round(row[figure] * KWH_IN[unit], 4)
        levels.append(level)

    notes = list(table.notes)
    if set(units.values()) != {"kwh"}:
        notes.append(msg("Figures in MWh or GWh were converted to kWh."))
    return levels, notes


def balances_sheet(filed: Iterable[Filed]) -> Sheet:
    """A row for each period and voltage level, with the filed and the worked-out figures."""
    names = [*FIGURES, *WORKED]
    rows = [
        [str(item.period), row["name"], *(row[name] for name in names)]
        for item in filed
        for row in item.rows()
    ]
    return Sheet("balances", ["period", "level", *names], rows, {"technological_pct": 6})
