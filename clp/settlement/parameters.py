from decimal import Decimal

from clp.settlement.calc.limits import USUAL_LIMITS
from portal.parameters.models import Parameter
from portal.text import Text, msg

ARTICLE = msg("Load Profile Rule, Art. 17")
LOSS_SHARE = Parameter(
    "settlement.loss_share_pct",
    msg("Losses in settlement, if a set share"),
    "%",
    ARTICLE,
    None,
    0,
    Decimal(60),
)


def _hour(key: str, label: Text, default: int, low: int, high: int) -> Parameter:
    return Parameter(f"settlement.{key}", label, "h", ARTICLE, default, low, high, whole=True)


DAY_REGISTER = [
    _hour("winter_day_start", msg("Day register starts, October to March"), 7, 3, 11),
    _hour("winter_day_end", msg("Day register ends, October to March"), 22, 12, 24),
    _hour("summer_day_start", msg("Day register starts, April to September"), 8, 3, 11),
    _hour("summer_day_end", msg("Day register ends, April to September"), 23, 12, 24),
]
WEATHER_SHAPES = Parameter(
    "settlement.weather_shapes",
    msg("Shapes in settlement: 0 static, 1 weather"),
    "",
    ARTICLE,
    0,
    0,
    1,
    whole=True,
)
NO_LOAD_LOSS = Parameter(
    "settlement.no_load_kw",
    msg("Technical loss of the distribution grid without load"),
    "kW",
    ARTICLE,
    None,
    0,
    1_000_000,
)
LOAD_LOSS = Parameter(
    "settlement.load_loss",
    msg("Technical loss in settlement, by the square of the load"),
    "kW/MW²",
    ARTICLE,
    None,
    0,
    1_000_000,
)
COMMERCIAL_SHARE = Parameter(
    "settlement.commercial_share_pct",
    msg("Commercial losses in settlement, beside the curve of technical loss"),
    "%",
    ARTICLE,
    None,
    0,
    60,
)


def _business_days(key: str, label: Text, default: int) -> Parameter:
    return Parameter(f"settlement.{key}", label, msg("business days"), ARTICLE, default, 1, 250, whole=True)


DISPUTE_DAYS = _business_days("dispute_days", msg("Time to dispute a released run"), 30)
ANSWER_DAYS = _business_days("answer_days", msg("Time for the DSO to answer a dispute"), 10)
REFERRAL_DAYS = _business_days("referral_days", msg("Time to take a refused dispute to ERO"), 20)
TIMES = msg("times")


def _limit(name: str, label: Text, unit: Text | str, low: int, high: int) -> Parameter:
    default = Decimal(str(getattr(USUAL_LIMITS, name)))
    return Parameter(f"settlement.{name}", label, unit, ARTICLE, default, low, high)


# One for each field of `calc.limits.Limits`.
LIMITS = [
    _limit("bill_times", msg("Implausible bill: above its expected energy"), TIMES, 2, 1000),
    _limit("bill_margin_kwh", msg("Implausible bill: least excess"), "kWh", 0, 1_000_000),
    _limit("unusual_bill_times", msg("Unusual bill: above the usual one"), TIMES, 2, 1000),
    _limit("bill_differs_pct", msg("A bill may differ from its readings by"), "%", 0, 100),
    _limit("unit_times", msg("Bills or annual energy look like another unit from"), TIMES, 10, 10_000),
    _limit(
        "reading_day_times",
        msg("Implausible reading in a run: a day above the meter's usual"),
        TIMES,
        2,
        1000,
    ),
    _limit(
        "reading_hour_times",
        msg("Implausible reading in a run: an hour above the meter's usual peak"),
        TIMES,
        2,
        1000,
    ),
    _limit(
        "reading_low_times",
        msg("Implausible reading in a run: a day below the meter's lowest"),
        TIMES,
        2,
        1000,
    ),
    _limit("material_pct", msg("An odd input stops a run if it moves a supplier's day by"), "%", 0, 100),
    _limit("least_daily_kwh", msg("No check stops a run for a change in a day below"), "kWh", 0, 1_000_000),
    _limit("large_change_pct", msg("Large change in a supplier's energy"), "%", 1, 1000),
    _limit("suppliers_of_system_pct", msg("Suppliers may take of a day's system load"), "%", 50, 200),
    _limit("system_times_above", msg("Implausible system load: above the days around it"), TIMES, 1, 100),
    _limit("system_times_below", msg("Implausible system load: below the days around it"), TIMES, 1, 100),
    _limit("lowest_factor", msg("Lowest correction factor without an error"), "", 0, 1),
    _limit("highest_factor", msg("Highest correction factor without an error"), "", 1, 100),
    _limit("last_resort_days", msg("Longest supply of last resort"), msg("days"), 1, 3660),
]
