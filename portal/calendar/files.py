"""A holiday file: a column of dates, and maybe one of names."""

from datetime import date

from portal.tables.opening import Source
from portal.tables.read import Column, Kind, Reading, read_table

COLUMNS = [
    Column(
        "date",
        Kind.DATE,
        aliases=["day", "data", "datum"],
        example=date(2027, 1, 1),
        min=date(1900, 1, 1),
        max=date(2200, 1, 1),
    ),
    Column("name", required=False, aliases=["holiday", "emri", "naziv"], example="New Year", max_length=200),
]


def read_holidays(source: Source, name: str, reading: Reading | None = None) -> dict[date, str]:
    table = read_table(source, name, COLUMNS, reading=reading)
    return {row["date"]: row["name"] or "" for _number, row in table.records()}
