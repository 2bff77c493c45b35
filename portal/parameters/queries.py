from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from portal.errors import InputError
from portal.memo import once_a_page
from portal.parameters.models import Parameter, ParameterValue
from portal.text import msg


def values_on(parameters: Iterable[Parameter], day: date) -> dict[str, Decimal | None]:
    """By key; None where a parameter has no value on that day."""
    values = {
        p.key: Decimal(p.default) if p.default is not None and day >= p.since else None for p in parameters
    }
    entered = once_a_page("parameters", lambda: list(ParameterValue.objects.reverse()))
    return values | {row.key: row.value for row in entered if row.key in values and row.valid_from <= day}


def value_on(parameter: Parameter, day: date) -> Decimal:
    value = values_on([parameter], day)[parameter.key]
    if value is None:
        raise InputError(
            msg(
                "The parameter “%(name)s” has no value on %(day)s. ERO can set one.",
                name=parameter.label,
                day=day,
            )
        )
    return value
