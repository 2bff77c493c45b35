"""The two templates: inputs by year, and assets with projects. Each comes filled with what is there."""

from collections.abc import Collection
from decimal import Decimal
from typing import Any, NamedTuple

from portal.accounts.models import User
from portal.errors import InputError
from portal.tables.faults import BadRowsError
from portal.tables.read import Column, Kind, Reading, Table, read_table
from portal.tables.write import Sheet
from portal.text import Text, msg
from tariffs.revenue import operations, queries
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.carryover import NOT_TYPED
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, InputEntry, Sector, identity
from tariffs.revenue.calc.parts import ACTIVITIES, ASSET_CLASSES
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Scenario

PERIOD = "whole_period"
NOT_SAVED = msg("Nothing was saved. Correct these rows and upload the file again.")
ROWS_NAMED = 20
ASSET_INPUTS = ("asset_value_keur", "asset_years", "asset_share_of_year")


def input_rows(book: Book, part: str) -> dict[str, dict[int | None, Key]]:
    """The inputs of a part's grid. An asset's own figures are entered with the asset."""
    return {
        name: {year: cell.key for year, cell in cells.items()}
        for name, cells in book.rows(part).items()
        if not any(cell.formula for cell in cells.values())
        and term_of(name).name not in ASSET_INPUTS
        and not (book.follows_decisions and name in NOT_TYPED)
    }


def _typed(sector: Sector, key: Key | None) -> Any:
    return getattr(key and sector.entry(key), "value", None)


def inputs_template(sector: Sector, parts: Collection[str]) -> Sheet:
    """A row for each input of these parts, with what is typed for the period and for each year."""
    book = calculate(sector)
    years = [None, *sector.years]
    rows = [
        [
            part,
            name,
            book.label(name),
            term_of(name).unit,
            *(_typed(sector, keys.get(year)) for year in years),
        ]
        for part in parts
        for name, keys in input_rows(book, part).items()
    ]
    return Sheet("inputs", ["part", "name", "label", "unit", PERIOD, *map(str, sector.years)], rows)


class InputsFile(NamedTuple):
    """A file of inputs.

    `given` has every figure in it, and `entries` those that differ from the scenario's.
    """

    given: dict[Key, Decimal]
    entries: dict[Key, InputEntry]
    notes: list[Text]


def _years(sector: Sector) -> dict[str, int | None]:
    return {PERIOD: None} | {str(year): year for year in sector.years}


def input_columns(sector: Sector, parts: Collection[str]) -> list[Column]:
    figures = (Column(year, Kind.DECIMAL, blank=True) for year in _years(sector))
    return [Column("part", choices=parts), Column("name"), *figures]


def read_inputs(
    user: User, scenario: Scenario, source: Any, name: str, reading: Reading | None = None
) -> InputsFile:
    """Read a file of inputs, or refuse it with every bad row. An empty cell changes nothing."""
    sector = queries.typed_inputs(scenario)
    editable = queries.editable_parts(user, scenario)
    year_of_column = _years(sector)
    table = read_table(source, name, input_columns(sector, editable), reading=reading)
    book = calculate(sector)
    inputs_of_part = {part: input_rows(book, part) for part in editable}

    given = {}
    entries = {}
    problems = []
    seen = set()
    rows_with_kept_figures = []
    for row, values in table.records():
        part = values["part"]
        input_name = values["name"].lower()
        key_of_year = inputs_of_part[part].get(input_name, {})
        filled = {column: year for column, year in year_of_column.items() if values[column] is not None}
        empty_keys = [key for year, key in key_of_year.items() if year not in filled.values()]
        if any(sector.entry(key) for key in empty_keys):
            rows_with_kept_figures.append(row)
        if not filled:
            continue
        if not key_of_year:
            problems.append((row, msg("The input %(name)s is unknown.", name=values["name"])))
            continue
        if (part, input_name) in seen:
            problems.append((row, msg("%(name)s is given twice.", name=input_name)))
            continue
        seen.add((part, input_name))

        faults: list[Text | None] = []
        for column, year in filled.items():
            key = key_of_year.get(year)
            if key is None:
                faults.append(
                    msg("%(name)s takes no value under %(column)s.", name=input_name, column=column)
                )
                continue
            given[key] = values[column]
            if values[column] != _typed(sector, key):
                faults.append(operations.fault_of(book, key, values[column]))
                entries[key] = InputEntry(value=values[column])
        problems += [(row, fault) for fault in dict.fromkeys(faults) if fault]
    if problems:
        raise BadRowsError(NOT_SAVED, problems, field="file")
    return InputsFile(given, entries, [*table.notes, *_kept_figures_note(rows_with_kept_figures)])


def _kept_figures_note(rows: list[int]) -> list[Text]:
    if not rows:
        return []
    named = ", ".join(map(str, rows[:ROWS_NAMED]))
    if len(rows) > ROWS_NAMED:
        named += " …"
    return [msg("Empty or “n/a” cells kept their old figures, in rows: %(rows)s", rows=named)]


def upload_inputs(
    user: User, scenario: Scenario, source: Any, name: str, reason: str = ""
) -> tuple[int, list[Text]]:
    """Read and save in one step. Returns how many figures changed, and the reader's notes."""
    read = read_inputs(user, scenario, source, name)
    return operations.set_entries(user, scenario, read.entries, reason), read.notes


def asset_columns(parts: Collection[str]) -> list[Column]:
    return [
        Column("part", choices=[part for part in parts if part in ACTIVITIES]),
        Column("name", max_length=100),
        Column("asset_class", choices=list(ASSET_CLASSES), aliases=["class"]),
        Column("value_keur", Kind.DECIMAL, min=0),
        Column("years", Kind.DECIMAL, blank=True),
        Column("service_date", Kind.DATE, blank=True),
        Column("priority", Kind.INTEGER, required=False, min=1, max=9999),
        Column("benefit", required=False, max_length=1000),
        Column("net_benefit_keur", Kind.DECIMAL, required=False, min=-1e12, max=1e12),
    ]


def assets_template(sector: Sector, parts: Collection[str]) -> Sheet:
    """A row for each asset and project of these parts."""
    names = [column.name for column in asset_columns(parts)]
    rows = []
    for asset in sector.only(parts).assets:
        value = _typed(sector, Key(asset.part, f"asset_value_keur.{asset.key}"))
        years = _typed(sector, Key(asset.part, f"asset_years.{asset.key}"))
        details = dict(asset) | {"value_keur": value, "years": years}
        rows.append([details[name] for name in names])
    return Sheet("assets", names, rows)


class AssetsFile(NamedTuple):
    table: Table

    def laid_over(self, sector: Sector) -> Sector:
        """A row replaces the asset of the same part and name, or adds one."""
        existing = {identity(asset.part, asset.name): dict(asset) for asset in sector.assets}
        problems = []
        seen = set()
        for row, values in self.table.records():
            asset_identity = identity(values["part"], values["name"])
            given = {key: value for key, value in values.items() if key in self.table.headers}
            value = given.pop("value_keur")
            years = given.pop("years")
            details = existing.get(asset_identity, {"key": operations.new_asset_key()}) | given
            try:
                if asset_identity in seen:
                    raise InputError(msg("%(name)s is given twice.", name=values["name"]))
                seen.add(asset_identity)
                asset = Asset(**details | {"benefit": details.get("benefit") or ""})
                sector = operations.with_asset(sector, asset, value, years)
            except InputError as error:
                problems.append((row, error.message))
        if problems:
            raise BadRowsError(NOT_SAVED, problems, field="file")
        return sector


def read_assets(
    user: User, scenario: Scenario, source: Any, name: str, reading: Reading | None = None
) -> AssetsFile:
    columns = asset_columns(queries.editable_parts(user, scenario))
    return AssetsFile(read_table(source, name, columns, reading=reading))


def upload_assets(
    user: User, scenario: Scenario, source: Any, name: str, reason: str = ""
) -> tuple[int, list[Text]]:
    """Read and save in one step. Returns how many figures changed, and the reader's notes."""
    assets = read_assets(user, scenario, source, name)
    return operations.change(user, scenario, assets.laid_over, reason), assets.table.notes
