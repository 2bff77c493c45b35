from datetime import date
from decimal import Decimal

from losses.calc.inputs import FIRST_YEAR
from portal.parameters.models import Parameter
from portal.text import Text, msg

ARTICLE = msg("Loss methodology")
SINCE = date(FIRST_YEAR, 1, 1)
DAYS = msg("days")
YEARS = msg("years")


def _whole(key: str, label: Text, unit: Text | str, default: int, most: int) -> Parameter:
    return Parameter(f"losses.{key}", label, unit, ARTICLE, default, 1, most, whole=True, since=SINCE)


QUARTER_DAYS = _whole("quarter_days", msg("Time to file a quarter's energy balance"), DAYS, 30, 365)
YEAR_DAYS = _whole("year_days", msg("Time to file a year's energy balance"), DAYS, 45, 365)
WINDOW_MONTH = _whole("window_month", msg("Month in which the licence report's window opens"), "", 4, 12)
WINDOW_DAYS = _whole("window_days", msg("Length of the licence report's window"), DAYS, 30, 365)
LEAD_YEARS = _whole("lead_years", msg("From the test year to a loss level's first year"), YEARS, 2, 10)
TERM_YEARS = _whole("term_years", msg("Term of a loss level"), YEARS, 3, 10)
TOLERANCE = Parameter(
    "losses.tolerance_pct",
    msg("Tolerance in checking energy balances"),
    "%",
    ARTICLE,
    Decimal("0.01"),
    0,
    5,
    since=SINCE,
)
PRICE = Parameter("losses.price_eur_per_mwh", msg("Price of lost energy"), "€/MWh", ARTICLE, None, 0, 10_000)
