from datetime import date
from decimal import Decimal

from django.db import transaction

from portal.accounts.models import User
from portal.audit.operations import record
from portal.errors import InputError
from portal.parameters import events
from portal.parameters.models import Parameter, ParameterValue
from portal.text import msg


@transaction.atomic
def set_value(user: User, parameter: Parameter, value: Decimal, valid_from: date, reason: str) -> None:
    """Give a parameter a value from a day on, within the parameter's limits."""
    if not parameter.minimum <= value <= parameter.maximum:
        message = msg("Give a value from %(low)s to %(high)s.", low=parameter.minimum, high=parameter.maximum)
        raise InputError(message, field="value")
    if parameter.whole and value != int(value):
        raise InputError(msg("Give a whole number."), field="value")
    details = {"key": parameter.key, "value": value, "valid_from": valid_from, "reason": reason}
    ParameterValue.objects.create(user=user, **details)
    record(user, events.SET, url="", **details)
