"""The register file. `register_from_file(path, day)` gives a command what `register_on` gives the site."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from clp.register.calc.directory import Directory, device_links
from clp.register.calc.groups import BILLING_CODES, TARIFF_GROUPS, Rules
from clp.register.calc.history import ALWAYS, state_on
from clp.register.calc.life import MARKET_WORDS, STATUS_WORDS, USUAL
from portal.errors import InputError
from portal.tables.opening import Source
from portal.tables.read import Column, Kind, Table, looks_like_date, read_table, row_problem
from portal.text import Text, msg

PROBLEMS_LISTED = 200


def _optional(name: str, kind: Kind, example: object, *aliases: str, **more: object) -> Column:
    return replace(Column(name, kind, required=False, example=example, aliases=aliases), **more)  # type: ignore[arg-type]


COLUMNS = [
    Column(
        "meter",
        Kind.IDENTIFIER,
        example="PM0000001",
        max_length=100,
        aliases=["metering point", "meter id", "pika matëse", "njehsori", "merno mesto", "brojilo"],
    ),
    Column("tariff_group", example=5, aliases=["tariff", "grupi tarifor", "tarifna grupa"]),
    Column(
        "annual_kwh",
        Kind.NUMBER,
        min=0,
        max=1e10,
        example=4200,
        aliases=["konsumi vjetor", "godišnja potrošnja"],
    ),
    _optional("activity", Kind.TEXT, None, "veprimtaria", "delatnost", max_length=200),
    _optional("electric_heating", Kind.YES_NO, True),
    _optional("meter_type", Kind.TEXT, "two-rate", max_length=200),
    _optional("interval_meter", Kind.YES_NO, False),
    _optional("settlement_type", Kind.TEXT, "urban", max_length=200),
    _optional("district", Kind.TEXT, "Prishtina", "distrikti", "okrug", max_length=200),
    _optional("fuse", Kind.TEXT, "3x25", "siguresa", "osigurač", max_length=200),
    _optional("multiplier", Kind.NUMBER, 1, min=1e-3, max=1e6),
    _optional("supplier", Kind.TEXT, None, "furnizuesi", "snabdevač", max_length=200),
    _optional("status", Kind.TEXT, "connected", "statusi", choices=STATUS_WORDS),
    _optional("market", Kind.TEXT, "universal", "tregu", "tržište", choices=MARKET_WORDS),
    _optional("pv_kw", Kind.NUMBER, None, "pv", "solar kw", min=0, max=1e6),
    _optional(
        "serial", Kind.IDENTIFIER, None, "serial number", "numri serik", "serijski broj", max_length=100
    ),
    _optional("valid_from", Kind.DATE, None, min=ALWAYS, max=date(2100, 1, 1)),
]
TEXT_COLUMNS = [column.name for column in COLUMNS if column.kind in (Kind.TEXT, Kind.IDENTIFIER)]


def _refuse(name: str, rows: pd.Index, causes: list[Text]) -> InputError:
    return InputError(
        msg("%(file)s cannot be used. Problems found: %(count)s.", file=name, count=len(rows)),
        problems=[row_problem(row, cause) for row, cause in zip(rows, causes, strict=False)],
    )


def _unknown_tariff(text: str) -> Text:
    if looks_like_date(text):
        return msg(
            "The tariff group “%(value)s” is a date: a spreadsheet has changed the billing code. "
            "Format that column as text and export it again.",
            value=text,
        )
    return msg("“%(value)s” is neither a tariff group from 1 to 8 nor a known billing code.", value=text[:60])


def _tariff_groups(texts: pd.Series, name: str, billing_codes: Mapping[str, int]) -> np.ndarray:
    known = {
        form.format(n): n for n in TARIFF_GROUPS for form in ("{}", "0{}", "{}.0", "{},0", "{}.00", "{},00")
    }
    known |= {code.lower(): number for code, number in billing_codes.items()}
    positions, distinct = pd.factorize(texts)
    numbers = np.array([known.get(text.lower().replace(" ", "").strip("'=\""), 0) for text in distinct])[
        positions
    ]
    if len(unknown := texts[numbers == 0]):
        raise _refuse(name, unknown.index, [_unknown_tariff(text) for text in unknown.iloc[:PROBLEMS_LISTED]])
    return numbers


def _without_repeats(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if frame["meter"].is_unique:
        return frame
    frame = frame.drop_duplicates()
    if (again := frame.duplicated(["meter", "valid_from"])).any():
        first_row = (
            frame.reset_index().groupby(["meter", "valid_from"], dropna=False)["row"].transform("first")
        )
        shown = zip(frame["meter"][again].iloc[:PROBLEMS_LISTED], first_row[again.to_numpy()], strict=False)
        causes = [
            msg(
                "%(meter)s is also in row %(row)s, with other values for the same date.", meter=meter, row=row
            )
            for meter, row in shown
        ]
        raise _refuse(name, frame.index[again], causes)
    return frame


def read_register(source: Source, name: str, billing_codes: Mapping[str, int] = BILLING_CODES) -> Table:
    """Dated rows, with "" for unknown text and tariff groups as numbers. `valid_from` may be empty."""
    table = read_table(source, name, COLUMNS)
    frame = table.frame.fillna(dict.fromkeys(TEXT_COLUMNS, "") | USUAL)
    frame["tariff_group"] = _tariff_groups(frame["tariff_group"], name, billing_codes)
    return replace(table, frame=_without_repeats(frame, name))


def rows_from_file(path: Path) -> pd.DataFrame:
    return read_register(path, path.name).frame.fillna({"valid_from": pd.Timestamp(ALWAYS)})


def register_from_rows(rows: pd.DataFrame, day: date) -> pd.DataFrame:
    return Rules().assign(state_on(rows, day, "meter", with_later=True))


def register_from_file(path: Path, day: date) -> pd.DataFrame:
    """With the groups and billing codes that a new site starts with."""
    return register_from_rows(rows_from_file(path), day)


def directory_from_rows(rows: pd.DataFrame, names: set[str]) -> Directory[str]:
    """As the site's directory, with codes for point ids."""
    rows = rows[rows["meter"].isin(names | {*rows["meter"][rows["serial"].isin(names)]})].sort_values(
        "valid_from"
    )
    dated = rows.assign(valid_from=rows["valid_from"].dt.date)
    multipliers: dict[str, dict[date, float | None]] = {}
    for meter, day, factor in zip(dated["meter"], dated["valid_from"], dated["multiplier"], strict=True):
        multipliers.setdefault(meter, {})[day] = None if pd.isna(factor) else factor
    devices = dated.loc[dated["serial"] != "", ["meter", "serial", "valid_from"]]
    return Directory(
        {meter: meter for meter in multipliers},
        device_links(devices.itertuples(index=False, name=None)),
        multipliers,
        dict(zip(dated["meter"], dated["annual_kwh"], strict=True)),
    )
