from decimal import Decimal

from portal.parameters.models import Parameter
from portal.text import msg

METHOD = msg("Retail tariff method")
REVENUE_TOLERANCE = Parameter(
    "retail.revenue-tolerance",
    msg("How far retail prices may miss the allowed revenue"),
    "%",
    METHOD,
    Decimal("0.5"),
    minimum=0,
    maximum=20,
)
SUBSIDY_TOLERANCE = Parameter(
    "retail.subsidy-tolerance",
    msg("How far a group's revenue may differ from its cost of service"),
    "%",
    METHOD,
    5,
    minimum=0,
    maximum=100,
)
PRICE_CAP = Parameter(
    "retail.price-cap",
    msg("Largest rise of a type consumer's charge within twelve months"),
    "%",
    METHOD,
    15,
    minimum=0,
    maximum=1000,
)
CAP_BINDS = Parameter(
    "retail.price-cap-binds",
    msg("A rise above the price cap stops an application"),
    msg("1 yes, 0 no"),
    METHOD,
    0,
    minimum=0,
    maximum=1,
    whole=True,
)


LARGE_CHANGE = Parameter(
    "retail.large-change",
    msg("Change in a retail price that needs a reason and a second person"),
    "%",
    METHOD,
    50,
    minimum=1,
    maximum=1000,
)
