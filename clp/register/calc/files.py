"""The register file. `register_from_file(path, day)` gives a command what `register_on` gives the site."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Any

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

NUMBER_FORMS = ("{}", "0{}", "{}.0", "{},0", "{}.00", "{},00")
UNKNOWN_GROUP = 0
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


def _optional(name: str, kind: Kind, example: object, *aliases: str, **limits: Any) -> Column:
    return Column(name, kind, required=False, example=example, aliases=aliases, **limits)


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
    """Each row's tariff group, from its number as a spreadsheet may write it, or from a billing code."""
    group_of_text = {form.format(group): group for group in TARIFF_GROUPS for form in NUMBER_FORMS}
    group_of_text |= {code.lower(): group for code, group in billing_codes.items()}

    def group_of(text: str) -> int:
        # Spreadsheets keep a code as text with an apostrophe before it, or as ="7/01".
        return group_of_text.get(text.lower().replace(" ", "").strip("'=\""), UNKNOWN_GROUP)

    # A national file has a handful of distinct texts, so each is looked up once.
    text_index, distinct_texts = pd.factorize(texts)
    groups = np.array([group_of(text) for text in distinct_texts])[text_index]
    unknown = texts[groups == UNKNOWN_GROUP]
    if len(unknown):
        causes = [(row, _unknown_tariff(text)) for row, text in unknown.iloc[: MOST_BAD_ROWS + 1].items()]
        raise bad_rows(name, causes, len(unknown))
    return groups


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
    """Read a register file into dated rows, with "" for unknown text and tariff groups as numbers.

    `valid_from` may be empty. A time of day in it is when the row's device was fitted: `fitted_minute`.
    """
    table = read_table(source, name, COLUMNS, reading=reading)
    frame = table.frame.fillna(dict.fromkeys(TEXT_COLUMNS, "") | USUAL)
    frame["tariff_group"] = _tariff_groups(frame["tariff_group"], name, billing_codes)
    days = frame["valid_from"].dt.normalize()
    minutes = (frame["valid_from"] - days) // pd.Timedelta(minutes=1)
    frame = frame.assign(valid_from=days, fitted_minute=minutes.where(minutes > 0).astype(float))
    return replace(table, frame=_without_repeats(frame, name))


def rows_from_file(path: Path) -> pd.DataFrame:
    """A register file's dated rows, for a command that has no database. An undated row holds from always."""
    return read_register(path, path.name).frame.fillna({"valid_from": pd.Timestamp(ALWAYS)})


def register_from_rows(rows: pd.DataFrame, day: date) -> pd.DataFrame:
    """Each point as it stands on a day, in the groups that a new site starts with."""
    return Rules().assign(state_on(rows, day, "meter", with_later=True))


def register_from_file(path: Path, day: date) -> pd.DataFrame:
    """A file's points on a day, with the groups and billing codes that a new site starts with."""
    return register_from_rows(rows_from_file(path), day)


def directory_from_rows(rows: pd.DataFrame, names: set[str]) -> Directory[str]:
    """What a register file says of the names in a readings file. Codes stand in for the site's point ids."""
    named_by_serial = set(rows.loc[rows["serial"].isin(names), "meter"])
    rows = rows[rows["meter"].isin(names | named_by_serial)].sort_values("valid_from")

    multipliers: dict[str, dict[date, float | None]] = {}
    for meter, day, multiplier in zip(
        rows["meter"], rows["valid_from"].dt.date, rows["multiplier"], strict=True
    ):
        multipliers.setdefault(meter, {})[day] = None if pd.isna(multiplier) else multiplier

    devices = rows[rows["serial"] != ""]
    fitted_at = devices["valid_from"] + pd.to_timedelta(devices["fitted_minute"].fillna(0), "min")
    fittings = list(zip(devices["meter"], devices["serial"], fitted_at.dt.to_pydatetime(), strict=True))
    return Directory(
        codes={meter: meter for meter in multipliers},
        devices=device_links(fittings),
        multipliers=multipliers,
        annual_kwh=dict(zip(rows["meter"], rows["annual_kwh"], strict=True)),
        swap_times={(meter, start.date()): start.time() for meter, _serial, start in fittings},
    )


# Names of 0.1.0
PROBLEMS_LISTED = 200
