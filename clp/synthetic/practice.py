"""The three files of the first tutorial: a small invented town, measured for one year."""

from collections.abc import Callable
from datetime import date

import pandas as pd

from clp.synthetic.customers import register, register_csv
from clp.synthetic.loads import readings_csv
from clp.synthetic.system import load_csv
from portal.calendar.calc import KOSOVO_ZONE, local_midnight

YEAR = 2025
START = local_midnight(date(YEAR, 1, 1), KOSOVO_ZONE)
END = local_midnight(date(YEAR + 1, 1, 1), KOSOVO_ZONE)
# Every code says what it is, so that no page can pass these off as customers.
CODE_PREFIX = "SYNTHETIC-"
FIRST_CODE = f"{CODE_PREFIX}001"
CUSTOMERS_BY_GROUP = {"household-1": 40, "offices": 15, "commercial-1": 6, "lv-reactive-2": 6}


def customers() -> pd.DataFrame:
    """Two groups that are sampled, and two whose customers all have interval meters."""
    everyone = register(3000)
    has_right_meter = everyone["interval_meter"] == everyone["needs_interval_meter"]
    eligible = everyone[everyone["enters_profile"] & has_right_meter]
    groups = [eligible[eligible["group"] == code].head(count) for code, count in CUSTOMERS_BY_GROUP.items()]
    town = pd.concat(groups, ignore_index=True)
    return town.assign(meter=[f"{CODE_PREFIX}{number:03d}" for number in range(1, len(town) + 1)])


def _register() -> bytes:
    return register_csv(customers())


def _readings() -> bytes:
    # Of every customer, since any of them may be drawn for the sample.
    return readings_csv(customers(), START, END)


def _system_load() -> bytes:
    return load_csv(customers(), START, END)


FILES: dict[str, Callable[[], bytes]] = {
    "synthetic-register.csv": _register,
    "synthetic-readings.csv": _readings,
    "synthetic-system-load.csv": _system_load,
}
