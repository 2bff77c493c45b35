"""The columns of each kind of input, for files and for the API's rows alike."""

from datetime import date

from clp.register.calc.files import DEVICE_HEADINGS, POINT_HEADINGS
from clp.settlement.calc.portfolio import BILL_KINDS
from portal.tables.read import Column, Kind

EARLIEST = date(2000, 1, 1)
LATEST = date(2099, 12, 31)
MOST_KWH = 1e9
# Of a claim or an answer, in characters.
LONGEST_TEXT = 4000
# The columns of the files that go out which a spreadsheet should hold as dates.
DATED_COLUMNS = ("day", "first_day", "last_day", "start_utc", "start_local")


def _day(name: str, aliases: list[str], example: date | None, *, required: bool = True) -> Column:
    return Column(
        name, Kind.DATE, required=required, aliases=aliases, example=example, min=EARLIEST, max=LATEST
    )


def _kwh(name: str, aliases: list[str], example: int | None) -> Column:
    """Only an adjustment may be negative, which `operations.checks` sees to."""
    return Column(
        name, Kind.NUMBER, required=False, aliases=aliases, example=example, min=-MOST_KWH, max=MOST_KWH
    )


def _reading(end: str, register: str = "") -> Column:
    aliases = [f"{end}_reading_{register}", f"{end}_{register}_reading"] if register else []
    name = f"{register}_{end}_reading".lstrip("_")
    return Column(name, Kind.NUMBER, required=False, aliases=aliases, min=0, max=MOST_KWH * 1000)


METER = Column(
    "meter", Kind.IDENTIFIER, aliases=["point", *POINT_HEADINGS, *DEVICE_HEADINGS], example="00123"
)
SUPPLIER = Column("supplier", Kind.TEXT, aliases=["furnizuesi"], example="alpha")
VALID = [
    _day("valid_from", ["from", "start"], date(2025, 1, 1)),
    _day("valid_to", ["to", "end"], None, required=False),
]
CANCELLED = Column("cancelled", Kind.YES_NO, required=False, example=False)

COLUMNS = {
    "bills": [
        METER,
        _day("billed_from", ["from"], date(2025, 1, 15)),
        _day("billed_to", ["to"], date(2025, 2, 14)),
        _kwh("billed_kwh", ["kwh", "energy_kwh"], 640),
        _kwh("day_kwh", [], 400),
        _kwh("night_kwh", [], 240),
        CANCELLED,
        Column("kind", Kind.TEXT, required=False, choices=BILL_KINDS, example="actual"),
        _kwh("export_kwh", [], None),
        *(_reading(end, register) for register in ("", "day", "night") for end in ("start", "end")),
        Column("multiplier", Kind.NUMBER, required=False, min=0.001, max=1e6),
    ],
    "contracts": [METER, SUPPLIER, *VALID, CANCELLED],
    "memberships": [SUPPLIER, Column("brp", Kind.TEXT, example="brp"), *VALID, CANCELLED],
    "prices": [
        Column(
            "start",
            Kind.INSTANT,
            aliases=["start_utc", "start_local", "time", "hour"],
            example="2025-01-01T00:00+01:00",
        ),
        Column(
            "price_eur_mwh",
            Kind.DECIMAL,
            aliases=["price", "eur_per_mwh", "eur_mwh", "price_eur_per_mwh"],
            example=95.5,
            min=-100_000,
            max=100_000,
        ),
        CANCELLED,
    ],
}
