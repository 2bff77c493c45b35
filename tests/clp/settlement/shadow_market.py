"""Settlement of real loads whose truth is known. Run with the data's folder, it prints the docs' tables.

Half of the London households make the profile. The other half have only two-register bills, each on its own
reading day, and one in five switches supplier during the year.
"""

import sys
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from clp.profiles.calc.days import cells_of
from clp.settlement.calc import portfolio as tables
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.portfolio import FOREVER, NONE, Portfolio, day_number
from clp.settlement.calc.shapes import night_hours
from clp.settlement.calc.spread import spread
from clp.settlement.calc.versions import Version, shapes_of
from clp.weather.calc import Response, fit, relative_error, weather_on
from clp.weather.calc.response import typical_day
from portal.calendar.calc import KOSOVO_ZONE, Holidays, add_months, hours_between

DAY = timedelta(days=1)
SPLITS = 20
FIRST, END = date(2013, 1, 1), date(2014, 1, 1)
MONTHS = [add_months(FIRST, number) for number in range(13)]
# A monthly run is made on the third business day, and a daily one the next morning.
MONTHLY_RUN_AFTER = 4 * DAY


def settled_kwh(portfolio, shapes, first_day, end_day, billed_by):
    """All suppliers' hours, from the bills that had ended by a day."""
    bills = portfolio.bills[portfolio.bills["end"] <= day_number(billed_by)]
    known = Portfolio(portfolio.points, portfolio.suppliers, portfolio.details, portfolio.contracts, bills)
    hours = shapes.within(day_number(first_day), day_number(end_day))
    return spread(known, shapes, Readings.none(hours), hours).kwh.sum(axis=(0, 1, 2))


@dataclass
class London:
    folder: Path

    def __post_init__(self):
        holidays = pd.read_csv(self.folder / "holidays.csv", parse_dates=["date"])["date"].dt.date
        self.hours = hours_between(FIRST, END, "Europe/London", Holidays.of(holidays))
        self.is_night = night_hours(self.hours, (7, 22), (8, 23))
        temperature = pd.read_csv(self.folder / "temperature.csv", parse_dates=["time"], index_col="time")
        self.weather = weather_on(temperature["temperature"].tz_localize("UTC"), self.hours)
        kwh = household_kwh(self.folder)
        # The few missing hours take the home's mean, so that each bill covers all its days.
        complete = kwh[np.isfinite(kwh).mean(axis=1) >= 0.99]
        self.kwh = np.where(np.isnan(complete), np.nanmean(complete, axis=1, keepdims=True), complete)

    def market(self, seed):
        """The true load of the billed half, its portfolio, and its shapes by name."""
        random = np.random.default_rng(seed)
        is_sampled = random.permutation(len(self.kwh)) % 2 == 0
        sample_kwh = self.kwh[is_sampled].mean(axis=0)
        typical_kwh = pd.Series(sample_kwh).groupby(cells_of(self.hours)).mean().to_numpy().reshape(12, 3, 24)
        versions = [
            Version(FIRST, {"home": typical_kwh}, {"home": fit(sample_kwh, self.hours, self.weather)})
        ]
        shapes = {
            name: shapes_of(self.hours, ["home"], versions, self.is_night, END - DAY, weather)
            for name, weather in [("static", None), ("weather", self.weather)]
        }
        billed_kwh = self.kwh[~is_sampled]
        return billed_kwh.sum(axis=0), self._portfolio(billed_kwh, random), shapes

    def _portfolio(self, kwh, random):
        start = day_number(FIRST)
        details, contracts, bills = [], [], []
        for point, home_kwh in enumerate(kwh):
            # A register's annual energy is last year's, and so not exact.
            details.append((point, 0, 0, NONE, home_kwh.sum() * random.normal(1, 0.1), False))
            contracts.append((point, 0, FOREVER, 0))
            if point % 5 == 0:
                contracts.append((point, start + random.integers(365), FOREVER, 1))
            reading_day = random.integers(28)
            bounds = sorted({0, *((month - FIRST).days + reading_day for month in MONTHS[:-1]), 365})
            first_hours = np.searchsorted(self.hours.day, bounds[:-1])
            energies = (np.add.reduceat(part, first_hours) for part in (home_kwh, home_kwh * self.is_night))
            for first, end, total_kwh, night_kwh in zip(bounds[:-1], bounds[1:], *energies, strict=True):
                bills.append((point, start + first, start + end, total_kwh, night_kwh))
        return Portfolio(
            [str(point) for point in range(len(kwh))],
            ["first", "second"],
            tables.table(tables.DETAILS, details),
            tables.table(tables.CONTRACTS, contracts),
            tables.table(tables.BILLS, bills),
        )

    def errors(self, runs):
        """By shape: the mean over the splits of Σ|error| / Σ load. `runs` are (first day, end, billed by)."""
        errors = []
        for seed in range(SPLITS):
            true_kwh, portfolio, shapes = self.market(seed)
            hours_of = shapes["static"].hours_of
            truth = np.concatenate(
                [true_kwh[hours_of(day_number(first), day_number(end))] for first, end, _by in runs]
            )
            errors.append(
                {
                    name: relative_error(
                        truth, np.concatenate([settled_kwh(portfolio, shape, *run) for run in runs])
                    )
                    for name, shape in shapes.items()
                }
            )
        return pd.DataFrame(errors).mean()


def household_kwh(folder):
    """[home, hour] in 2013, with NaN for gaps."""
    halves = pd.date_range(FIRST, periods=17_520, freq="30min")
    homes = []
    for path in sorted((folder / "meters").glob("*.gz")):
        _meter, stamps, kwh = (column for _name, column in pd.read_csv(path).items())
        times = pd.to_datetime(stamps, format="%m/%d/%Y %H:%M" if "/" in stamps[0] else "ISO8601")
        kwh = pd.to_numeric(kwh, errors="coerce").set_axis(times)
        homes.append(kwh[~kwh.index.duplicated()].reindex(halves).to_numpy().reshape(-1, 2).sum(axis=1))
    return np.array(homes)


RUNS = {
    "daily": [(day, day + DAY, day + DAY) for day in (FIRST + number * DAY for number in range(6, 365, 13))],
    "monthly": [(first, end, end + MONTHLY_RUN_AFTER) for first, end in pairwise(MONTHS)],
    "corrected": [(FIRST, END, END)],
}


def kosovo_errors(data):
    """Kosovo's households as one customer: each month of 2024 and 2025, expected from the last twelve bills.

    There are no hourly figures, so 2023 gives each month's level, and the slope against heating degrees.
    """
    hours = hours_between(
        date(2023, 1, 1),
        date(2026, 1, 1),
        KOSOVO_ZONE,
        Holidays.of(date(year, 1, 1) for year in range(2023, 2027)),
    )
    measured = pd.read_csv(
        data / "weather" / "prishtina-open-meteo.csv", skiprows=3, index_col=0, parse_dates=True
    )
    weather = weather_on(measured.iloc[:, 0].tz_localize("UTC"), hours)
    gwh = pd.read_csv(data / "kosovo" / "monthly-consumption.csv")["household_gwh"].to_numpy()[:36]
    months = [add_months(hours.first_day, number) for number in range(37)]

    month_of_hour = (
        np.searchsorted([(month - hours.first_day).days for month in months], hours.day, "right") - 1
    )
    level = (gwh / np.bincount(month_of_hour))[:12]
    in_2023 = month_of_hour < 12
    terms = pd.DataFrame(weather.terms[in_2023]).groupby(typical_day(hours)[in_2023] // 3).mean().to_numpy()
    slopes = np.zeros((24, terms.shape[1]))
    slopes[:, 1] = np.polyfit(terms[:, 1], level, 1)[0]
    typical = np.tile(level[:, None, None], (1, 3, 24))
    response = Response(
        typical.reshape(36, 24), np.tile(terms.repeat(3, axis=0)[:, None], (1, 24, 1)), slopes
    )
    versions = [Version(hours.first_day, {"home": typical}, {"home": response})]

    bills = [(0, day_number(months[n]), day_number(months[n + 1]), gwh[n], np.nan) for n in range(36)]
    details = tables.table(tables.DETAILS, [(0, 0, 0, 0, gwh[:12].sum(), False)])
    portfolio = Portfolio(
        ["all"], ["one"], details, tables.table(tables.CONTRACTS, []), tables.table(tables.BILLS, bills)
    )
    errors = {}
    for name, chosen in [("static", None), ("weather", weather)]:
        shapes = shapes_of(hours, ["home"], versions, np.zeros(len(hours), bool), hours.end_day - DAY, chosen)
        expected = np.array(
            [settled_kwh(portfolio, shapes, months[n], months[n + 1], months[n]).sum() for n in range(12, 36)]
        )
        errors[name] = {
            "2024–25": relative_error(gwh[12:], expected),
            "2025": relative_error(gwh[24:], expected[12:]),
        }
    return pd.DataFrame(errors)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    london = London(folder / "london")
    print(len(london.kwh), "households")
    print((100 * pd.DataFrame({name: london.errors(runs) for name, runs in RUNS.items()}).T).round(2))
    print((100 * kosovo_errors(folder)).round(2))
