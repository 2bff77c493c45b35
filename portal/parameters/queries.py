from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from portal.errors import InputError
from portal.memo import once_a_page
from portal.parameters.models import Parameter, ParameterValue
from portal.text import msg


def values_on(parameters: Iterable[Parameter], day: date) -> dict[str, Decimal | None]:
    """The value in force on a day, by the parameter's key. It is None where there is none."""
    values: dict[str, Decimal | None] = {}
    for parameter in parameters:
        values[parameter.key] = None
        if parameter.default is not None and day >= parameter.since:
            values[parameter.key] = Decimal(parameter.default)
    # The earliest first, so that each of ERO's values replaces the one before it.
    for change in once_a_page("parameters", lambda: list(ParameterValue.objects.reverse())):
        if change.key in values and change.valid_from <= day:
            values[change.key] = change.value
    return values


def value_on(parameter: Parameter, day: date) -> Decimal:
    """The value in force on a day. Having none is an error, never a zero."""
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
