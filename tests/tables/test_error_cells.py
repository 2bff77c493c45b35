"""A spreadsheet's errors are never blanks."""

import io
from pathlib import Path

import openpyxl
import pytest

from portal.errors import InputError
from portal.tables.read import Column, Kind, read_table

FILES = Path(__file__).parent.parent / "uploads" / "files"
COLUMNS = [
    Column("meter"),
    Column("multiplier", Kind.NUMBER, required=False),
    Column("supplier", required=False),
]


def problems(content, name):
    with pytest.raises(InputError) as refusal:
        read_table(content, name, COLUMNS)
    return [str(problem) for problem in refusal.value.problems]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_error_cells_are_named_in_every_kind_of_workbook(suffix):
    path = FILES / f"register_error_cells.{suffix}"
    assert [problem.partition(" “#")[0] for problem in problems(path, path.name)] == [
        "Row 3: multiplier: The cell holds the spreadsheet error",
        "Row 3: supplier: The cell holds the spreadsheet error",
    ]


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#BEZUG!", "########", "Err:502"])
def test_a_text_file_that_a_spreadsheet_saved_with_an_error(error):
    assert len(problems(f"meter,multiplier,supplier\n#1,{error},{error}\n".encode(), "r.csv")) == 2


def test_a_formula_without_a_value_is_found_in_a_table_that_does_not_start_at_a1():
    book = openpyxl.Workbook()
    for cell, value in {"C3": "meter", "D3": "multiplier", "C4": "A", "D4": "=4*10", "C5": "=C4"}.items():
        book.active[cell] = value
    book.save(saved := io.BytesIO())
    assert [problem.partition(" was")[0] for problem in problems(saved.getvalue(), "r.xlsx")] == [
        "Row 4: multiplier: The formula",
        "Row 5: meter: The formula",
    ]
