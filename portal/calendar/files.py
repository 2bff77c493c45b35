"""A holiday file: a column of dates, and maybe one of names."""

from datetime import date

from portal.tables.opening import Source
from portal.tables.read import Column, Kind, read_table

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


def read_holidays(source: Source, name: str) -> dict[date, str]:
    return {row["date"]: row["name"] or "" for _number, row in read_table(source, name, COLUMNS).records()}
