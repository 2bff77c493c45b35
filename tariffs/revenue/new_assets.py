"""The rows of a workbook's sheet for new assets and projects."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from portal.errors import InputError
from portal.text import Text, msg
from tariffs.revenue import operations
from tariffs.revenue.calc.inputs import Asset, Sector, identity
from tariffs.revenue.calc.parts import ACTIVITIES, ASSET_CLASSES, PARTS

LONGEST_NAME = 100
TYPED_DATE_FORMATS = ("%Y-%m-%d", "%d.%m.%Y")


class AssetRow(NamedTuple):
    """A row as it was read. The fields are in the order of the sheet's columns."""

    part: str
    name: str
    asset_class: str
    value_keur: Decimal
    years: Decimal | None
    service_date: date | None

    def laid_over(self, sector: Sector) -> Sector:
        """Add the asset. One of the same activity and name is replaced, so a second upload adds nothing."""
        details: dict[str, Any] = {"key": operations.new_asset_key()}
        for asset in sector.assets:
            if identity(asset.part, asset.name) == identity(self.part, self.name):
                details = dict(asset)
        details |= {name: value for name, value in self._asdict().items() if name in Asset.model_fields}
        return operations.with_asset(sector, Asset(**details), self.value_keur, self.years)


def with_asset_rows(sector: Sector, rows: Sequence[AssetRow]) -> Sector:
    for row in rows:
        sector = row.laid_over(sector)
    return sector


def read_asset_rows(
    cells_by_row: Mapping[int, Sequence[Any]],
    codes: Mapping[str, str],
    sector: Sector,
    editable: Collection[str],
) -> tuple[list[AssetRow], list[Text]]:
    """The good rows, and a problem for each bad one. `codes` gives the code for each name in the lists."""
    rows: dict[tuple[str, str], AssetRow] = {}
    problems = []
    for number, cells in cells_by_row.items():
        if all(_is_empty(cell) for cell in cells):
            continue
        try:
            row = _read_row(cells, codes)
            if row.part not in editable or row.part not in sector.parts:
                raise InputError(msg("%(figure)s is not yours to change.", figure=PARTS[row.part]))
            if identity(row.part, row.name) in rows:
                raise InputError(msg("%(name)s is given twice.", name=row.name))
            row.laid_over(sector)
            rows[identity(row.part, row.name)] = row
        except InputError as error:
            problems.append(msg("New assets, row %(row)s: %(problem)s", row=number, problem=error.message))
    return list(rows.values()), problems


def _read_row(cells: Sequence[Any], codes: Mapping[str, str]) -> AssetRow:
    activity, name, asset_class, value, years, service_date = cells
    part = codes.get(str(activity).strip().casefold())
    class_code = codes.get(str(asset_class).strip().casefold())
    if part not in ACTIVITIES or class_code not in ASSET_CLASSES:
        raise InputError(msg("Choose the activity and the class from their lists."))
    if _is_empty(name) or len(str(name).strip()) > LONGEST_NAME:
        raise InputError(msg("Give it a name of up to %(limit)s characters.", limit=LONGEST_NAME))
    value_keur = _number(value)
    if value_keur is None:
        raise InputError(msg("Enter its value or cost."))
    return AssetRow(part, str(name).strip(), class_code, value_keur, _number(years), _day(service_date))


def _is_empty(cell: Any) -> bool:
    return cell is None or not str(cell).strip()


def _number(cell: Any) -> Decimal | None:
    if _is_empty(cell):
        return None
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        raise InputError(msg("“%(text)s” is not a number.", text=str(cell)[:40]))
    return Decimal(f"{cell:.15g}")


def _day(cell: Any) -> date | None:
    if _is_empty(cell):
        return None
    if isinstance(cell, datetime):
        return cell.date()
    for date_format in TYPED_DATE_FORMATS:
        with suppress(ValueError):
            return datetime.strptime(str(cell).strip(), date_format).date()
    raise InputError(msg("Write the day as 2025-12-31."))
