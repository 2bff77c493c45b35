from datetime import date, timedelta
from functools import cached_property

import pandas as pd
from django.db import models
from django.urls import reverse

from clp.profiles.models import Build
from clp.profiles.queries.populations import group_label
from clp.series.calc import Floats, hour_starts
from clp.series.models import StoredResult
from portal.text import Text, msg

# Stands beside the group codes, none of which can hold a star.
TOTAL = "*"


class Study(StoredResult):
    """The temperature response of a build's groups.

    `figures` has `groups` by code, and the districts' `weights`. Arrays are named "<code> <name>".
    """

    build = models.ForeignKey(Build, models.PROTECT, related_name="studies")

    def get_absolute_url(self) -> str:
        return reverse("weather:study", args=[self.pk])

    @property
    def groups(self) -> dict[str, dict]:
        return {group["code"]: group for group in self.figures["groups"]}

    def arrays_of(self, code: str) -> dict[str, Floats]:
        """One group's arrays, by their names."""
        prefix = f"{code} "
        return {
            key.removeprefix(prefix): array for key, array in self.arrays.items() if key.startswith(prefix)
        }

    def label(self, code: str) -> str:
        if code == TOTAL:
            return str(msg("All groups"))
        return group_label(self.build.frame.groups, code)


class Forecast(StoredResult):
    """Each group's load on some days to come.

    Its arrays are `temperature c`, and for each code the kWh of all its customers as
    [expected or low or high, hour].
    """

    study = models.ForeignKey(Study, models.PROTECT, related_name="forecasts")
    first_day = models.DateField()
    end_day = models.DateField()

    def get_absolute_url(self) -> str:
        return reverse("weather:forecast", args=[self.pk])

    @property
    def last_day(self) -> date:
        return self.end_day - timedelta(days=1)

    @cached_property
    def start_utc(self) -> pd.DatetimeIndex:
        return hour_starts(self.first_day, self.end_day, self.study.build.hours.zone)

    @property
    def scenario(self) -> Text:
        weather = {
            "forecast": msg("Uploaded temperature forecast"),
            "normal": msg("Normal weather"),
            "year": msg("The weather of %(year)s", year=self.inputs.get("year")),
        }[self.inputs["weather"]]
        shift_c = self.inputs["shift_c"]
        if not shift_c:
            return weather
        return msg("%(weather)s, %(shift)s °C", weather=weather, shift=f"{shift_c:+g}")
