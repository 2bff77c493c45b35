"""A report's blocks as parts of a page, so that page and PDF cannot differ."""

from collections.abc import Iterable
from typing import Any

from portal.charts import BaseChart, Colour
from portal.reports.blocks import Table


def _table(block: Table) -> dict[str, Any]:
    table = block.to_json()

    def with_alignment(cells: list[str]) -> list[tuple[str, bool]]:
        return list(zip(cells, table["right"], strict=True))

    rows = [with_alignment(row) for row in table["rows"]]
    return table | {"columns": with_alignment(table["columns"]), "rows": rows}


def _page_part(block: Any) -> Any:
    if isinstance(block, BaseChart):
        return block
    if isinstance(block, Table):
        return _table(block)
    return block.to_json()


def page_parts(blocks: Iterable[Any]) -> list[Any]:
    """For series/_parts.html. Takes paragraphs, tables and charts."""
    return [_page_part(block) for block in blocks]


# Names of 0.1.0
INKS = [Colour.INK, Colour.RED]
