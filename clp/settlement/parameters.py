from decimal import Decimal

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
