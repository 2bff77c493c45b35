"""A market small enough to settle by hand. Days are counted from Monday 2 June 2025, and the clock is UTC.

Group 0 weighs 1 in each hour before noon and 3 after, so 48 a day. The night register counts the first six
hours, which weigh 6. Row 1 of the shapes is the flat one.
"""

from datetime import date

import numpy as np
import pandas as pd

from clp.settlement.calc.findings import Concerns
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import ACTUAL, NONE, Portfolio, day_number, day_of
from clp.settlement.calc.shapes import Shapes
from clp.settlement.calc.spread import Loads, spread
from portal.calendar.calc import Holidays, hours_between

NAN = float("nan")
START = day_number(date(2025, 6, 2))
HOLIDAYS = Holidays.of([date(year, 1, 1) for year in (2024, 2025, 2026)])
POINTS = ["P0", "P1", "P2", "P3", "P4"]
SUPPLIERS = ["alpha", "beta", "gamma"]
DAY_SHAPE = np.repeat([1.0, 3.0], 12)

DETAIL = {
    "point": 0,
    "start": -400,
    "group": 0,
    "supplier": 1,
    "annual_kwh": NAN,
    "metered": False,
    "connected": True,
    "open_market": False,
    "pv_kw": NAN,
    "two_rate": False,
    "tariff": 0,
}
BILL = {
    "point": 0,
    "start": 0,
    "end": 2,
    "kwh": 0.0,
    "night_kwh": NAN,
    "kind": ACTUAL,
    "export_kwh": NAN,
    "batch": 0,
}
CONTRACT = {"point": 0, "start": -400, "end": 400, "supplier": 0}
LINE = {
    "point": 0,
    "start": 0,
    "end": 2,
    "supplier": 1,
    "shape": 0,
    "bill": NONE,
    "basis": int(Basis.ACTUAL),
    "is_metered": False,
    "day_kwh": 0.0,
    "night_kwh": 0.0,
    "estimated_kwh": 0.0,
    "export_kwh": 0.0,
}


def days(start, end):
    return hours_between(day_of(START + start), day_of(START + end), "UTC", HOLIDAYS)


def rows(usual, *changes):
    """A table with a row for each of `changes`, which says how that row differs from the usual one."""
    types = {name: type(value) for name, value in usual.items()}
    table = pd.DataFrame([usual | change for change in changes], columns=list(usual)).astype(types)
    return table.assign(**{name: table[name] + START for name in ("start", "end") if name in usual})


def lives_of(*details):
    return Lives(rows(DETAIL, *details))


def stepped_shapes(times_before=1):
    """The shapes from 2024 to 2025. Before day 0, group 0 weighs `times_before` as much."""
    span = days(-518, 213)
    weights = DAY_SHAPE[span.hour] * np.where(span.day < 518, times_before, 1)
    return Shapes(span, ["stepped"], weights[None], span.hour < 6)


SHAPES = stepped_shapes()


def readings_of(kwh_by_point, end=2):
    """Readings whose last hour is the one before day `end`."""
    kwh = np.array(list(kwh_by_point.values()), float)
    return Readings(np.array(list(kwh_by_point)), days(end - kwh.shape[1] // 24, end), kwh)


def settle(details, bills=(), contracts=(), readings=None, exports=None, default=2, last_resort=0, **options):
    """The loads of days 0 and 1."""
    tables = (rows(DETAIL, *details), rows(CONTRACT, *contracts), rows(BILL, *bills))
    portfolio = Portfolio(POINTS, SUPPLIERS, *tables, default, last_resort)
    hours = days(0, 2)
    read = readings_of(readings) if readings else Readings.none(hours)
    return spread(portfolio, SHAPES, read, hours, exports=exports and readings_of(exports), **options)


def loads_of(*lines, beta_day_kwh=0, **tables):
    """Loads of days 0 and 1 with these lines, in which the supplier beta takes `beta_day_kwh` each day."""
    kwh = np.zeros((3, 2, 4, 48))
    kwh[1, 0, 2, [5, 29]] = beta_day_kwh
    nobody = np.zeros((3, 2))
    return Loads(days(0, 2), kwh, nobody, nobody, Concerns(POINTS), lines=rows(LINE, *lines), **tables)


def marked(loads):
    """The points of each finding."""
    return {code: points.tolist() for code, points in loads.concerns.points().items()}


def worded(findings):
    return [(finding.code, finding.severity, str(finding.message)) for finding in findings]
