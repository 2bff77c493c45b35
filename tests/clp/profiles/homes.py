"""A small town of homes with flat load, so that every expected value can be worked out by hand."""

from datetime import date

import numpy as np

from clp.profiles import operations
from portal.safeguards.queries import verdict_on
from tests.clp.support import load_register, open_cycle, span, store_readings
from tests.support import make_user

HOURS = 8760
# A Wednesday. March 2025 has 20 working days in Kosovo, since the 31st is a holiday.
MARCH_12 = "2025-03-11 23:00"
JULY_1 = "2025-06-30 22:00"
HOURS_FROM_JULY = 4417


def register_rows(count, **columns):
    return [{"meter": f"HOME-{n}", "tariff_group": 5, "annual_kwh": 4380, **columns} for n in range(count)]


def town(count=20):
    """A cycle in which each home takes 0.5 kWh an hour. Returns it, and the point ids in order."""
    by_code = load_register(register_rows(count))
    point_ids = [by_code[f"HOME-{n}"] for n in range(count)]
    cycle = open_cycle()
    store_readings({point_id: span(cycle.start, np.full(HOURS, 0.5)) for point_id in point_ids})
    return cycle, point_ids


def change_home(number, valid_from, **columns):
    load_register([register_rows(number + 1, valid_from=valid_from, **columns)[number]])


def approved(build):
    operations.approve_build(make_user("ero"), build)
    return build


def publish_unexplained(build, in_force_from=date(2025, 1, 1), **details):
    return operations.publish(make_user("dso"), approved(build), in_force_from, **details)


def errors(result):
    return {error.code: str(error.message) for error in verdict_on(result).errors}
