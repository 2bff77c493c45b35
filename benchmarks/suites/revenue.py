"""Recalculating the whole sector, and what is built on that."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Measure, best_seconds
from tariffs.revenue.calc.analysis import sensitivity
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Sector
from tariffs.revenue.calc.parts import PARTS, SUPPLIER
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.example import invented_sector
from tariffs.revenue.operations import with_asset
from tariffs.revenue.workbook import to_workbook

MORE_ASSETS = 200


def run(folder: Path) -> Iterator[Measure]:
    sector = larger = invented_sector(2030).model_copy(update={"smoothed": True})
    for number in range(MORE_ASSETS):
        asset = sector.assets[number % len(sector.assets)].model_copy(update={"key": f"more{number}"})
        larger = with_asset(larger, asset, 100, 20)
    for inputs in (sector, larger):
        stored, book = inputs.to_json(), calculate(inputs)
        assert not book.problems()
        seconds = best_seconds(lambda stored=stored: calculate(Sector.model_validate(stored)), 10)
        name = f"Sector model, five years, {len(inputs.assets)} assets and projects"
        yield Measure(name, seconds * 1000, "ms", at_most=200, detail={"figures": len(book.cells)})
    seconds = best_seconds(lambda: to_workbook("Benchmark", sector, calculate(sector), PARTS))
    yield Measure("Workbook with live formulas", seconds * 1000, "ms")
    seconds = best_seconds(lambda: sensitivity(calculate(sector), Key(SUPPLIER, "mar_keur", 2031), PARTS))
    yield Measure("Sensitivity of the supplier's revenue", seconds * 1000, "ms")
