from datetime import date

from clp.metering.calc.thresholds import DatedThresholds, Thresholds
from clp.metering.parameters import THRESHOLDS
from portal.parameters.models import ParameterValue
from portal.parameters.queries import values_on


def dated_thresholds() -> DatedThresholds:
    """The thresholds for readings, with each change that ERO has made to them."""
    keys = [parameter.key for parameter in THRESHOLDS.values()]
    changed_on = set(ParameterValue.objects.filter(key__in=keys).values_list("valid_from", flat=True))
    periods = [(date.min, Thresholds())]
    for day in sorted(changed_on):
        values = values_on(THRESHOLDS.values(), day)
        known = {name: value for name, each in THRESHOLDS.items() if (value := values[each.key]) is not None}
        periods.append((day, Thresholds(**{name: float(value) for name, value in known.items()})))
    return DatedThresholds(periods)
