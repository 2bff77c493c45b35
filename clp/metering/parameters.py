"""The thresholds for readings, which ERO can change from a date."""

from datetime import date

from clp.metering.calc.thresholds import Thresholds
from portal.parameters.models import Parameter
from portal.text import Text, msg


def _threshold(
    name: str, label: Text, unit: Text | str, minimum: int, maximum: int, *, whole: bool
) -> Parameter:
    key = f"readings.{name.replace('_', '-')}"
    default = getattr(Thresholds(), name)
    return Parameter(key, label, unit, "Art. 12.5", default, minimum, maximum, whole, since=date(1900, 1, 1))


LEAST_TASK_ENERGY = Parameter(
    "readings.least-task-kwh",
    msg("A finding makes a task from this energy at stake"),
    "kWh",
    "Art. 12.5",
    15,
    minimum=0,
    maximum=10**6,
)
# The field of `Thresholds` that each one fills, its label and unit, and its least and greatest value.
_DECLARED: list[tuple[str, Text, Text | str, int, int]] = [
    ("held_factor", msg("A day is held above this multiple of the meter's reference day"), "×", 2, 10**6),
    ("held_kwh", msg("A day is held only above this energy"), "kWh", 0, 10**9),
    ("high_factor", msg("A day gets a finding above this multiple of the reference day"), "×", 1, 10**6),
    ("high_kwh", msg("A day gets a finding only above this energy"), "kWh", 0, 10**9),
    ("reference_days", msg("Accepted days behind a meter's reference day"), msg("days"), 7, 366),
    ("reference_percentile", msg("Percentile of those days that is the reference day"), "%", 50, 100),
    ("fault_minutes", msg("Longest fault that is held without the rest of its day"), "min", 0, 720),
    ("stuck_hours", msg("A meter is stuck after this long at one value"), "h", 4, 24),
    ("upload_meters", msg("Fewest meters for a question about an upload's unit or clock"), "", 2, 10**6),
    ("upload_factor", msg("An upload waits when most meters are off by this factor"), "×", 2, 10**6),
]
THRESHOLDS = {
    name: _threshold(name, label, unit, minimum, maximum, whole=unit not in ("×", "kWh", "%"))
    for name, label, unit, minimum, maximum in _DECLARED
}
