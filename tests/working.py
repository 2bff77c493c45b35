"""A calculation's findings, steps and refusals as plain text, to compare with hand work."""

import pytest

from portal.errors import InputError


def sentences(findings):
    return [f"{finding.severity} {finding.code}: {finding.message}" for finding in findings]


def steps(result):
    """Each step as its name, label, formula, inputs, value and unit."""
    return [
        (step.name, str(step.label), step.formula, step.inputs, step.value, step.unit)
        for step in result.trace
    ]


def refusal(function, *arguments, **options):
    """The field and the full text of the error with which a call is refused."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value.field, str(caught.value)
