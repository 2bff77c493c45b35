"""Helpers for examples that are worked by hand."""

from datetime import date

import pytest

from portal.calendar.calc import add_months, hours_between
from portal.errors import InputError
from tests.tariffs.retail.support import HOLIDAYS

RULE = "Rule on Public Electricity Supplier Pricing, Art. 18"


def months_of_2025(first, count=1):
    """Whole months on a clock that never changes, so that every day has 24 hours."""
    first_day = date(2025, first, 1)
    return hours_between(first_day, add_months(first_day, count), "UTC", HOLIDAYS)


def refusal(function, *arguments, **options):
    """The sentence with which a call is refused, and the field that it blames."""
    with pytest.raises(InputError) as refused:
        function(*arguments, **options)
    return str(refused.value), refused.value.field


def findings(result):
    return [(finding.code, finding.severity, str(finding.message)) for finding in result.findings]


def working(result):
    """Each step's name, label, formula, inputs, value and unit, to compare with hand work."""
    return [
        (
            step.name,
            str(step.label),
            step.formula,
            pytest.approx(dict(step.inputs)),
            pytest.approx(step.value),
            step.unit,
        )
        for step in result.trace
    ]


def quantities(bills):
    """The first customer's quantity on each line, over the whole period."""
    return pytest.approx([line.quantity[0].sum() for line in bills.lines])
