"""A number is rounded, written and read in one way, and a name is never taken for a number."""

import ast
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from django.utils import translation
from hypothesis import given
from hypothesis import strategies as st

from portal.numbers import as_first_issued, number_text, read_number, rounded, rounded_float
from portal.places import quantity_places
from portal.reports.blocks import shown
from portal.tables.numbers import canonical
from portal.tables.write import Sheet, to_csv
from portal.templatetags.portal import figure, num, percent
from portal.text import Text, counted
from portal.version import PACKAGES
from tariffs.retail.calc.bills import to_cents
from tests.support import ROOT


@pytest.mark.parametrize(
    ("eur", "cents"),
    [
        (Decimal("2.665"), "2.67"),
        (2.665, "2.67"),
        (2.675, "2.68"),  # held as 2.67499999…
        (0.125, "0.13"),  # held exactly, where Python rounds to the even digit
        (-0.125, "-0.13"),
        (1.15 * 0.7, "0.81"),  # 0.805, worked out as 0.80499999…
        (np.float64(1.005), "1.01"),
        (2.6649999, "2.66"),
        (-0.001, "0.00"),
    ],
)
def test_a_bill_a_page_a_report_and_a_file_show_the_same_cents(eur, cents):
    in_file = to_csv(Sheet("bill", ["eur"], [[eur]], {"eur": 2})).decode().split()[1]
    with translation.override("en"):
        assert [str(to_cents(eur)), num(eur, 2), shown(eur, 2), in_file] == [cents] * 4


@given(st.integers(-(10**13), 10**13))
def test_a_float_is_rounded_as_the_decimal_that_it_stands_for(thousandths):
    whole_cents = (abs(thousandths) + 5) // 10
    expected = Decimal(whole_cents).copy_sign(thousandths) / 100
    assert rounded(thousandths / 1000, 2) == expected
    if abs(thousandths) < 10**12:
        assert rounded_float(thousandths / 1000, 2) == float(expected)


@pytest.mark.parametrize(
    ("language", "written"),
    [
        ("en", ["1,234,567.50", "3", "12.5%", "1.23457"]),
        ("sq", ["1\xa0234\xa0567,50", "3", "12,5%", "1,23457"]),
        ("sr-latn", ["1.234.567,50", "3", "12,5%", "1,23457"]),
    ],
)
def test_a_page_writes_numbers_as_its_language_does(language, written):
    with translation.override(language):
        assert [num(1234567.5, 2), num(2.5), percent(0.1245), figure(1.234565)] == written
        assert [num(None), num(""), num(float("nan")), percent(float("inf"))] == ["–"] * 4


def test_the_extremes_are_written_whole():
    assert number_text(10**20 + 1) == "100,000,000,000,000,000,001"
    assert number_text(1e300).startswith("1,000,000")
    assert number_text(0.004, 2, signed=True) == "+0.00"


@pytest.mark.parametrize("language", ["en", "sq", "sr-latn"])
@pytest.mark.parametrize("place", ["meter", "meters", "old", "new", "serial", "point", "cells", "party"])
@pytest.mark.parametrize("name", ["1002.017", "1,002", "55501234"])
def test_a_name_that_looks_like_a_number_stays_as_it_is(language, place, name):
    with translation.override(language):
        assert str(Text(f"%({place})s", {place: name})) == name


@pytest.mark.parametrize(
    ("template", "values", "english", "serbian"),
    [
        ("%(count)s", {"count": 35040}, "35,040", "35.040"),
        ("%(kwh)s", {"kwh": 1234567.5}, "1,234,567.5", "1.234.567,5"),
        ("%(row)s, %(first)s", {"row": 35040, "first": 2025}, "35040, 2025", "35040, 2025"),
        ("%(limit)s", {"limit": 2100}, "2100", "2100"),
        ("“%(value)s”", {"value": "12345.6"}, "“12345.6”", "“12345.6”"),
        # Version 0.1.0 stored these as text.
        ("€%(amount)s", {"amount": "2\u202f000\u202f000"}, "€2,000,000", "€2.000.000"),
        ("€%(eur)s", {"eur": "2000000"}, "€2,000,000", "€2.000.000"),
        ("%(mwh)s MWh", {"mwh": "-1,234.5"}, "-1,234.5 MWh", "-1.234,5 MWh"),
        ("%(level)s%%", {"level": "97.5"}, "97.5%", "97,5%"),
        ("%(value)s", {"value": "0.0750"}, "0.0750", "0,0750"),
    ],
)
def test_a_stored_message_writes_its_quantities_as_numbers(template, values, english, serbian):
    stored = Text.from_json({"template": template, "values": values})
    with translation.override("en"):
        assert str(stored) == english
    with translation.override("sr-latn"):
        assert str(stored) == serbian


def test_a_count_is_grouped_in_a_plural():
    with translation.override("en"):
        assert str(counted("%(count)s row", "%(count)s rows", 35040)) == "35,040 rows"


def _messages_in_source():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        source = path.read_text()
        if "number_text(" in source or "euros(" in source:
            calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
            yield from (call for call in calls if ast.unparse(call.func) == "msg")


def test_every_number_passed_as_text_stands_in_a_place_for_quantities():
    misplaced = [
        (call.args[0].value, keyword.arg)
        for call in _messages_in_source()
        for keyword in call.keywords
        if ast.unparse(keyword.value).startswith(("number_text(", "euros("))
        and keyword.arg not in quantity_places(call.args[0].value)
    ]
    assert misplaced == []


@given(st.text("0159.,-+− e'", max_size=9), st.sampled_from(".,"))
def test_a_cell_and_a_field_read_the_same_number(text, decimal_mark):
    in_cell = canonical(pa.array([text.strip()]), decimal_mark)[0].as_py()
    assert read_number(text, decimal_mark) == (in_cell and Decimal(in_cell))


def test_a_decision_of_the_first_release_keeps_its_halves_to_even():
    with as_first_issued():
        assert (number_text(17_842.5), number_text(Decimal("2.665"), 2)) == ("17,842", "2.66")
    assert number_text(17_842.5) == "17,843"
