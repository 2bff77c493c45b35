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
LARGE_CHANGE = Parameter(
    "profiles.large-change",
    msg("Change of a typical day that stops a publication"),
    "%",
    msg("Safeguards"),
    25,
    minimum=1,
    maximum=1000,
)
DOMINANT_SHARE = Parameter(
    "profiles.dominant-share",
    msg("Share of one meter in a typical day that stops a publication"),
    "%",
    msg("Safeguards"),
    30,
    minimum=1,
    maximum=100,
)
DOMINANT_GROUP_SIZE = Parameter(
    "profiles.dominant-group-size",
    msg("Smallest sampled group in which one meter's share is checked"),
    msg("customers"),
    msg("Safeguards"),
    20,
    minimum=2,
    maximum=10_000,
    whole=True,
)
LARGEST_LIFT = Parameter(
    "profiles.largest-lift",
    msg("Rise of a typical day, caused by implausible days, that stops a publication"),
    "%",
    msg("Safeguards"),
    5,
    minimum=1,
    maximum=1000,
)
HIGHEST_GROUP_DAY = Parameter(
    "profiles.highest-group-day",
    msg("Highest plausible day of a sampled group, against the like days around it"),
    "%",
    msg("Safeguards"),
    300,
    minimum=110,
    maximum=100_000,
)
LOWEST_GROUP_DAY = Parameter(
    "profiles.lowest-group-day",
    msg("Lowest plausible day of a sampled group, against the like days around it"),
    "%",
    msg("Safeguards"),
    10,
    minimum=0,
    maximum=90,
)
