"""Normalising and clustering many meters, and reading a long weather record."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile
from django.utils import timezone

from benchmarks.measure import Measure, best_seconds
from clp import synthetic
from clp.clustering.calc import cluster, typical_weeks
from clp.system.calc.proposals import three_views, try_splitting
from clp.weather.calc import normal_of, normalise, weather_on
from clp.weather.files import read_weather
from portal.calendar.calc import KOSOVO_ZONE, Holidays, hours_between

METERS = 1000


def run(folder: Path) -> Iterator[Measure]:
    hours = hours_between(date(2025, 1, 1), date(2026, 1, 1), KOSOVO_ZONE, Holidays.of([date(2025, 1, 1)]))
    stamps = pd.date_range("1996-01-01", "2026-01-01", freq="h", tz="UTC")
    temperature = pd.Series(synthetic.temperature_c(stamps).round(1), stamps, name="temperature_c")
    file = ContentFile(temperature.rename_axis("time").to_csv().encode(), "weather.csv")
    seconds = best_seconds(lambda: read_weather(file, timezone.now(), "UTC", "Peja", is_forecast=False))
    yield Measure("Read 30 years of hourly weather", seconds, "s")
    yield Measure(
        "Normal weather from 30 years", best_seconds(lambda: normal_of(temperature, hours.zone)), "s"
    )

    actual, normal = weather_on(temperature, hours), normal_of(temperature, hours.zone).on(hours)
    start, end = hours.start_utc[0], hours.start_utc[-1] + pd.Timedelta(hours=1)
    homes = synthetic.register(4 * METERS).query("group == 'household-1'").head(METERS)
    kwh = np.array([synthetic.load_kwh(home, start, end) for home in homes.itertuples()])
    work = {
        "Normalise": lambda: normalise(kwh, hours, actual, normal),
        "Cluster": lambda: cluster(typical_weeks(kwh, hours), kwh.sum(1), 6),
        "Test new groups on": lambda: try_splitting(three_views(kwh, hours), kwh.sum(1), {}),
    }
    for name, step in work.items():
        yield Measure(f"{name} {len(kwh):,} meter-years", best_seconds(step, 1), "s")
