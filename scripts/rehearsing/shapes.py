"""What changes the shapes: a cold week, which is forecast and then settled, and new profiles in mid-bill."""

from collections import Counter

import numpy as np
import pandas as pd

from clp.profiles import operations as profiles
from clp.profiles.queries import latest_publication
from clp.register.models import Point
from clp.register.queries import point_codes
from clp.settlement.models import Run
from clp.settlement.operations import runs
from clp.settlement.queries.customers import point_load
from clp.settlement.queries.forecasts import supplier_forecasts
from clp.weather.operations.forecasts import make_forecast
from clp.weather.operations.studies import start_study
from clp.weather.queries.results import studies
from portal.calendar.calc import add_months
from scripts.rehearsing.office import done
from scripts.rehearsing.world import DAY

WEEK = 7 * DAY
COLDER_BY_C = 12
# The forecast and the daily runs estimate the interval meters from slightly different days.
FORECAST_WITHIN_SHARE = 0.02
NEW_VERSION_TIMES = 4 / 3
LEVEL_WITHIN_SHARE = 0.02


def _cold_week(world, first_day):
    weather = world.weather()
    week = weather[world.span(first_day, first_day + WEEK)]
    return week.assign(temperature_c=(week["temperature_c"] - COLDER_BY_C).round(1))


def _forecast_kwh(office, forecast):
    return {part.supplier.code: part.total_kwh for part in supplier_forecasts(office.clerk, forecast)}


def _settled_kwh(office, first_day):
    """Each supplier's week, from seven daily runs."""
    kwh = Counter()
    for day in pd.date_range(first_day, first_day + WEEK, inclusive="left").date:
        done(runs.start(office.clerk, day, False))
        results = Run.objects.latest("pk").calculation.result.results
        kwh.update({name.removeprefix("kwh."): results[name] for name in results if name.startswith("kwh.")})
    return kwh


def rehearse_forecast(world, office, score, first_day):
    """Half of a supplier's households leave it just before a cold week."""
    done(start_study(office.clerk, latest_publication().build))
    # The week's temperatures are already stored, and would go before an uploaded forecast.
    colder = {"weather": "year", "year": first_day.year, "shift_c": -COLDER_BY_C}
    forecast = make_forecast(office.clerk, studies().first(), first_day, first_day + WEEK - DAY, **colder)
    before_kwh = _forecast_kwh(office, forecast)

    suppliers = world.suppliers_on(first_day)
    movers = [customer for customer in world.profiled if suppliers[customer] == "alpha"][::2]
    switches = world.switch(movers, "gamma", [first_day] * len(movers))
    office.send_right_batch("contracts", "switches-before-the-cold", switches)
    after_kwh = _forecast_kwh(office, forecast)
    lost_kwh = before_kwh["alpha"] - after_kwh["alpha"]
    gained_kwh = after_kwh["gamma"] - before_kwh["gamma"]
    score.check(
        f"The forecast follows {len(movers)} switches: {lost_kwh:,.0f} kWh change their supplier",
        lost_kwh > 0 and np.isclose(lost_kwh, gained_kwh),
    )

    office.send_weather(_cold_week(world, first_day))
    settled_kwh = _settled_kwh(office, first_day)
    largest_share = max(abs(after_kwh[code] / kwh - 1) for code, kwh in settled_kwh.items())
    score.check(
        f"A cold week is forecast within {largest_share:.1%} of what is then settled",
        largest_share < FORECAST_WITHIN_SHARE,
    )


def _publish_a_higher_month(world, office, in_force_from):
    """The sample's readings of this month of the cycle come again, a third higher."""
    cycle = latest_publication().build.cycle
    members = point_codes(cycle.builds.first().members["point_id"]).tolist()
    sampled = [customer for customer in world.profiled if world.meters[customer] in members]
    month = world.cycle_start.replace(month=in_force_from.month)
    readings = world.readings(sampled, month, add_months(month, 1))
    office.send_right_readings(
        "higher-month", readings.assign(kWh=(readings["kWh"] * NEW_VERSION_TIMES).round(3))
    )

    done(profiles.start_build(office.clerk, cycle))
    build = cycle.builds.first()
    profiles.approve_build(office.reviewer, build)
    why = "Synthetic: the month is higher on purpose."
    office.by_two(
        office.clerk,
        office.second_clerk,
        lambda user: profiles.publish(user, build, in_force_from, "Synthetic data.", reason=why),
    )


def rehearse_new_version(world, office, score, month, billed_meter):
    """`billed_meter` has one bill for the month. A step in the level would add a seventh to its end."""
    point = Point.objects.get(code=billed_meter)
    middle = month + 15 * DAY

    def second_half_kwh():
        return point_load(point, middle, add_months(month, 1) - DAY, month).totals["total_kwh"]

    before_kwh = second_half_kwh()
    _publish_a_higher_month(world, office, middle)
    moved_share = abs(second_half_kwh() / before_kwh - 1)
    score.check(
        f"New profiles in mid-bill, a third higher, move the bill's later days by {moved_share:.1%}",
        latest_publication().in_force_from == middle and moved_share < LEVEL_WITHIN_SHARE,
    )
