from datetime import date
from decimal import Decimal

from clp.sampling.calc.design import Design
from portal.parameters.models import Parameter
from portal.text import msg

ERROR_RATIO = Parameter(
    "sampling.error-ratio",
    msg("Assumed spread of hourly load between customers of one size, over their mean"),
    "",
    "Art. 8.3",
    Decimal(str(Design.error_ratio)),
    minimum=0,
    maximum=10,
)
SAMPLE_REPORT_DAYS = Parameter(
    "sampling.sample-report-days",
    msg("The sample report is due before the cycle starts by"),
    msg("days"),
    "Art. 16.1",
    30,
    minimum=0,
    maximum=365,
    whole=True,
    since=date.min,
)
CYCLE_REPORT_DAYS = Parameter(
    "sampling.cycle-report-days",
    msg("The cycle report is due after the cycle ends by"),
    msg("days"),
    "Art. 16.2",
    60,
    minimum=0,
    maximum=365,
    whole=True,
    since=date.min,
)
CYCLE_YEARS = Parameter(
    "sampling.cycle-years",
    msg("Time from the start of one cycle to the next"),
    msg("years"),
    "Art. 7.1",
    2,
    minimum=1,
    maximum=10,
    whole=True,
    since=date.min,
)
