from clp.profiles.calc.years import WINTER_FIRST_MONTH
from portal.parameters.models import Parameter
from portal.text import msg

LEAST_CUSTOMERS = Parameter(
    "privacy.least-customers",
    msg("Fewest customers behind a public value"),
    msg("customers"),
    "Art. 14",
    5,
    minimum=1,
    maximum=1000,
    whole=True,
)
LARGEST_SHARE = Parameter(
    "privacy.largest-share",
    msg("Largest share of one customer in a public profile"),
    "%",
    "Art. 14",
    60,
    minimum=1,
    maximum=100,
)
WINTER_STARTS = Parameter(
    "profiles.winter-first-month",
    msg("First month of winter; each season lasts three"),
    msg("month"),
    "Art. 7.3.4",
    WINTER_FIRST_MONTH,
    minimum=1,
    maximum=12,
    whole=True,
)
CONFIDENCE = Parameter(
    "profiles.confidence",
    msg("Confidence level of a profile without a sampling plan"),
    "%",
    "Art. 8.5",
    90,
    minimum=50,
    maximum=99,
)
CLP_NEEDS_APPROVAL = Parameter(
    "profiles.clp-needs-approval",
    msg("Characteristic profiles wait for ERO's approval of the cycle report"),
    msg("1 yes, 0 no"),
    "Art. 16.2, 17.5",
    1,
    minimum=0,
    maximum=1,
    whole=True,
)
