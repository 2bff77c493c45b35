"""A supplier's price list that recovers its allowed revenue."""

from django.utils import timezone

from tariffs.retail.calc.schedules import Dated
from tariffs.retail.operations import lists
from tariffs.retail.operations.impacts import start_impact
from tariffs.retail.queries.applications import allowed_revenue
from tariffs.revenue.queries import year_start
from tests.clp.support import done
from tests.support import make_user
from tests.tariffs.consumers.support import FIRST_DAY
from tests.tariffs.retail.support import household

TARIFF_YEAR = timezone.localdate().year + 2
COSTS = {
    **dict.fromkeys(["energy_eur", "capacity_eur", "network_eur", "losses_eur", "retail_eur"], 1000),
    **dict.fromkeys(["winter_day_price", "winter_night_price", "summer_day_price", "summer_night_price"], 50),
    **{f"{name}_{group}": 1 for name in ("customer_weight", "loss_pct") for group in (4, 5)},
    "path_years": 2,
    "block_reasons": "Efficient use.",
}


def solved_list():
    supplier, starts = make_user("supplier"), year_start(TARIFF_YEAR)
    price_list = lists.create_list(supplier, "Ours", starts, [Dated(g, starts, household()) for g in (4, 5)])
    done(start_impact(supplier, price_list, FIRST_DAY))
    allowed = allowed_revenue(starts)
    lists.scale_forecast(price_list, allowed.regulated_gwh)
    price_list = lists.scale_prices(price_list, float(1000 * allowed.mar_keur), [4, 5], ["energy"])
    done(start_impact(supplier, price_list, FIRST_DAY))
    return price_list
