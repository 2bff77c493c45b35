"""How well a model prices real households. Run with the data's folder, it prints the docs' table."""

import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from portal.calendar.calc import Holidays, hours_between
from tariffs.consumers.calc.building import build_model
from tariffs.consumers.calc.years import fill_gaps, has_full_year
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.calc.typical import TypeLoad

TYPE_KWH = 3000
FREE = {"windows": [{"period": "all"}], "blocks": [{"eur_per_kwh": {"all": 0}}]}
BANDS = [(3, 60), (5, 110), (8, 190), (None, 320)]
CHARGES = {
    "Time of use": {
        "windows": [
            {"period": "day", "start": "07:00", "end": "22:00"},
            {"period": "night", "start": "22:00", "end": "07:00"},
        ],
        "blocks": [{"eur_per_kwh": {"day": 0.0675, "night": 0.0289}}],
    },
    "Energy above 250 kWh a month": {
        "blocks": [{"up_to_kwh": 250, "eur_per_kwh": {"all": 0}}, {"eur_per_kwh": {"all": 0.1}}]
    },
    "Monthly peak": {"demand": [{"eur_per_kw": 3}]},
    "Bands at 3, 5 and 8 kW": {
        "demand": [{"per": "year", "bands": [{"up_to_kw": k, "eur": e} for k, e in BANDS]}]
    },
    "Yearly peak above 4 kW": {"demand": [{"per": "year", "above_kw": 4, "eur_per_kw": 24}]},
    "Energy above 1 kWh an hour": {"tiers": [{"above_kwh": 1, "eur_per_kwh": 0.1}]},
}


def households(folder):
    """The year's hours, and the hourly kWh of the nearly complete households of 2,000 to 4,000 kWh."""
    holidays = Holidays.of(pd.read_csv(folder / "holidays.csv", parse_dates=["date"])["date"].dt.date)
    hours = hours_between(date(2013, 1, 1), date(2014, 1, 1), "Europe/London", holidays)
    register = pd.read_csv(folder / "register.csv")
    halves = pd.date_range("2013-01-01", periods=17520, freq="30min")
    rows = []
    for meter in register.meter[register.annual_kwh.between(2000, 4000)]:
        read = pd.read_csv(
            folder / "meters" / f"{meter}.csv.gz", usecols=[1, 2], names=["at", "kwh"], header=0
        )
        kwh = pd.to_numeric(read.kwh, errors="coerce").set_axis(pd.to_datetime(read["at"]))
        rows.append(kwh[~kwh.index.duplicated()].reindex(halves).to_numpy().reshape(-1, 2).sum(axis=1))
    kwh = np.array(rows)
    return hours, fill_gaps(kwh[has_full_year(kwh, hours, 0.98)], hours)


def own_charges(hours, kwh):
    """The members' mean charges, worked here without the engine, and scaled as the model scales them."""
    annual = kwh.sum(axis=1)
    scaled = kwh * (TYPE_KWH / annual)[:, None]

    def moved(peaks):
        return peaks + np.polyfit(annual, peaks, 1)[0] * (TYPE_KWH - annual)

    months = [hours.month == month for month in range(1, 13)]
    yearly = moved(kwh.max(axis=1))
    charges = [
        scaled @ np.where((hours.hour >= 7) & (hours.hour < 22), 0.0675, 0.0289),
        sum(0.1 * (scaled[:, month].sum(axis=1) - 250).clip(0) for month in months),
        sum(3 * moved(kwh[:, month].max(axis=1)) for month in months),
        np.array([eur for _, eur in BANDS])[np.searchsorted([3, 5, 8], yearly)],
        24 * (yearly - 4).clip(0),
        0.1 * (scaled - 1).clip(0).sum(axis=1),
    ]
    return np.array([charge.mean() for charge in charges])


def priced(load):
    return np.array([price(Tariff.parse(FREE | charge), load).eur().item() for charge in CHARGES.values()])


def accuracy(hours, kwh):
    """By charge: the members' mean in euros, and errors in per cent."""
    model, own = build_model(hours, kwh, TYPE_KWH), own_charges(hours, kwh)
    fitted, held_out = kwh[::2], kwh[1::2]
    held_out_own = own_charges(hours, held_out)
    columns = {
        "own": own,
        "model": 100 * (priced(TypeLoad(hours, model)) / own - 1),
        "mean profile": 100 * (priced(Meters(hours, model.active.profile(hours)[None])) / own - 1),
        "held out": 100 * (priced(TypeLoad(hours, build_model(hours, fitted, TYPE_KWH))) / held_out_own - 1),
        "halves differ": 100 * (own_charges(hours, fitted) / held_out_own - 1),
    }
    return pd.DataFrame(columns, list(CHARGES))


if __name__ == "__main__":
    year, readings = households(Path(sys.argv[1]))
    print(len(readings), "households", accuracy(year, readings).round(2).to_string(), sep="\n")
