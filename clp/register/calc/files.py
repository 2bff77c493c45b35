"""The register file. `register_from_file(path, day)` gives a command what `register_on` gives the site."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from clp.register.calc.directory import Directory, device_links
from clp.register.calc.groups import BILLING_CODES, TARIFF_GROUPS, Rules
from clp.register.calc.history import ALWAYS, state_on
from clp.register.calc.life import MARKET_WORDS, STATUS_WORDS, USUAL
from portal.tables.faults import MOST_BAD_ROWS, bad_rows
from portal.tables.opening import Source
from portal.tables.read import Column, Kind, Reading, Table, looks_like_date, read_table
from portal.text import Text, msg

PROBLEMS_LISTED = 200
# A point outlives its device, so a device's number names it only in a file that has nothing better.
POINT_HEADINGS = (
    "metering point",
    "pika matëse",
    "merno mesto",
    "šifra mernog mesta",
    "customer code",
    "customer number",
    "customer id",
    "account number",
    "shifra e konsumatorit",
    "kodi i konsumatorit",
    "numri i konsumatorit",
    "šifra kupca",
    "šifra potrošača",
    "broj kupca",
)
DEVICE_HEADINGS = ("meter id", "meter number", "njehsori", "numri i njehsorit", "brojilo", "broj brojila")


def _optional(name: str, kind: Kind, example: object, *aliases: str, **more: object) -> Column:
    return replace(Column(name, kind, required=False, example=example, aliases=aliases), **more)  # type: ignore[arg-type]


COLUMNS = [
    Column(
        "meter",
        Kind.IDENTIFIER,
        example="PM0000001",
        max_length=100,
        aliases=[*POINT_HEADINGS, *DEVICE_HEADINGS],
    ),
    Column("tariff_group", example=5, aliases=["tariff", "grupi tarifor", "tarifna grupa"]),
    Column(
        "annual_kwh",
        Kind.NUMBER,
        blank=True,
        monthly=True,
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
        "serial",
        Kind.IDENTIFIER,
        None,
        "serial number",
        "numri serik",
        "serijski broj",
        *DEVICE_HEADINGS,
        max_length=100,
    ),
    _optional("valid_from", Kind.DATE, None, min=ALWAYS, max=date(2100, 1, 1), keeps_time=True),
]
TEXT_COLUMNS = [column.name for column in COLUMNS if column.kind in (Kind.TEXT, Kind.IDENTIFIER)]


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
        worded = unknown.iloc[: MOST_BAD_ROWS + 1]
        raise bad_rows(name, [(row, _unknown_tariff(text)) for row, text in worded.items()], len(unknown))
    return numbers


def _rivals(frame: pd.DataFrame, key: list[str]) -> Iterator[tuple[int, int]]:
    """Each row that shares its key with another, and one such other row. Later rows come first."""
    rivals = frame.loc[frame.duplicated(key, keep=False), key].reset_index()
    by_key = rivals.groupby(key, dropna=False)["row"]
    first_rows = by_key.transform("first")
    is_first = rivals["row"] == first_rows
    pairs = chain(
        zip(rivals["row"][~is_first], first_rows[~is_first], strict=True),
        zip(rivals["row"][is_first], by_key.transform("last")[is_first], strict=True),
    )
    return islice(pairs, MOST_BAD_ROWS + 1)


def _without_repeats(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row may come twice. Rows that contradict each other are all refused: none is the better one."""
    causes = []
    if not frame["meter"].is_unique:
        frame = frame.drop_duplicates()
        for row, other in _rivals(frame, ["meter", "valid_from"]):
            text = msg(
                "%(meter)s is also in row %(row)s, with other values for the same date.",
                meter=frame["meter"][row],
                row=other,
            )
            causes.append((row, text))
    devices = frame.loc[frame["serial"] != "", ["meter", "serial", "valid_from"]]
    if not devices["serial"].is_unique:
        for row, other in _rivals(devices.drop_duplicates(), ["serial", "valid_from"]):
            text = msg(
                "The device %(serial)s is also at %(meter)s, in row %(row)s.",
                serial=frame["serial"][row],
                meter=frame["meter"][other],
                row=other,
            )
            causes.append((row, text))
    if causes:
        raise bad_rows(name, causes)
    return frame


def read_register(
    source: Source,
    name: str,
    billing_codes: Mapping[str, int] = BILLING_CODES,
    reading: Reading | None = None,
) -> Table:
    """Dated rows, with "" for unknown text and tariff groups as numbers. `valid_from` may be empty.

    A time of day in `valid_from` is when the row's device was fitted, and becomes `fitted_minute`.
    """
    table = read_table(source, name, COLUMNS, reading=reading)
    frame = table.frame.fillna(dict.fromkeys(TEXT_COLUMNS, "") | USUAL)
    frame["tariff_group"] = _tariff_groups(frame["tariff_group"], name, billing_codes)
    days = frame["valid_from"].dt.normalize()
    minutes = (frame["valid_from"] - days) // pd.Timedelta(minutes=1)
    frame = frame.assign(valid_from=days, fitted_minute=minutes.where(minutes > 0).astype(float))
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
    devices = rows[rows["serial"] != ""]
    since = devices["valid_from"] + pd.to_timedelta(devices["fitted_minute"].fillna(0), "min")
    fittings = list(zip(devices["meter"], devices["serial"], since.dt.to_pydatetime(), strict=True))
    return Directory(
        {meter: meter for meter in multipliers},
        device_links(fittings),
        multipliers,
        dict(zip(dated["meter"], dated["annual_kwh"], strict=True)),
        {(meter, start.date()): start.time() for meter, _serial, start in fittings},
    )
