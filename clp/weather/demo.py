from datetime import date, timedelta

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile

from clp import synthetic
from clp.profiles.models import Build
from clp.weather.operations import make_forecast, start_study, upload_weather
from clp.weather.queries.results import studies
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.demonstration import Demo, demo_step


def _upload(demo: Demo, district: str, first_day: date, end_day: date, *, is_forecast: bool = False) -> None:
    start, end = (local_midnight(day, KOSOVO_ZONE) for day in (first_day, end_day))
    hours = pd.date_range(start, end, freq="h", inclusive="left", unit="s")
    times = np.datetime_as_string(hours.tz_localize(None).to_numpy()).tolist()
    rows = map("{},{:.1f}".format, times, synthetic.temperature_c(hours, district).tolist())
    name = f"synthetic-{district.lower()}-{'forecast' if is_forecast else first_day.year}.csv"
    file = ContentFile("\n".join(["time_utc,temperature_c", *rows]).encode(), name)
    upload_weather(demo.user(Role.DSO), file, district, is_forecast=is_forecast)


@demo_step(51, "the weather")
def weather(demo: Demo) -> None:
    """One district's long record gives the normal."""
    for district in synthetic.DISTRICTS:
        _upload(demo, district, date(demo.year - (10 if district == "Prishtina" else 0), 1, 1), demo.today)


@demo_step(110, "load forecasts")
def forecasts(demo: Demo) -> None:
    user = demo.user(Role.DSO)
    tomorrow = demo.today + timedelta(days=1)
    if not (build := Build.objects.filter(cycle__first_day__year=demo.year).first()):
        return
    demo.wait(start_study(user, build))
    study = studies().latest("pk")
    last_day = tomorrow + timedelta(days=6)
    _upload(demo, "Prishtina", demo.today, last_day + timedelta(days=1), is_forecast=True)
    make_forecast(user, study, date(demo.today.year + 1, 1, 1), date(demo.today.year + 1, 12, 31), "normal")
    make_forecast(user, study, tomorrow, last_day, "normal", shift_c=-5)
    make_forecast(user, study, tomorrow, last_day)
