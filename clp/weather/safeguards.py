"""The weather as an input, and the studies and forecasts that rest on it."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime

import numpy as np
from django.urls import reverse
from django.utils import timezone

from clp.profiles.safeguards import on_a_current_build, reliances_of_build
from clp.series.calc import differ
from clp.weather.models import Forecast, Study, WeatherUpload
from clp.weather.operations.forecasts import expected_today
from clp.weather.queries.records import temperatures
from clp.weather.queries.results import shared_forecasts
from portal.numbers import number_text
from portal.safeguards.kinds import Recalculation, ResultKind, register
from portal.safeguards.review import Difference
from portal.safeguards.sources import InputVersion, Reliance, Scope, Source
from portal.text import Text, msg


class Temperatures(Source):
    """Measured or forecast temperatures, in some districts or all. The version is `Climate.as_of`."""

    def __init__(self, districts: Collection[str] | None = None, *, forecast: bool = False) -> None:
        self.districts = districts
        self.forecast = forecast
        if forecast:
            self.name = "weather_forecast"
            self.changed = msg("The temperature forecast has changed.")
        else:
            self.name = "weather"
            self.changed = msg("Temperatures have been added, corrected or withdrawn.")

    def version(self, scope: Scope) -> int:
        return WeatherUpload.objects.last_id()

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        later = WeatherUpload.objects.filter(pk__gt=since).touching(scope.start, scope.end)
        if not later.exists():
            return
        before = temperatures(scope.start, scope.end, since, self.districts, forecast=self.forecast)
        now = temperatures(scope.start, scope.end, None, self.districts, forecast=self.forecast)
        before, now = before.align(now)
        if differ(before.to_numpy(float), now.to_numpy(float)):
            yield self.changed


WEATHER = Temperatures()


def weather_reliance(as_of: int | None, made_at: datetime, scope: Scope) -> Reliance:
    """A result that found too little weather recorded None. It rests on what was stored when it was made."""
    if as_of is None:
        as_of = WeatherUpload.objects.filter(created_at__lte=made_at).last_id()
    return Reliance(WEATHER, as_of, scope)


def _reliances_of_study(study: Study) -> list[Reliance]:
    hours = study.build.hours
    scope = Scope(hours.first_day, hours.end_day, zone=hours.zone)
    return [*reliances_of_build(study.build), Reliance(WEATHER, study.inputs["weather_as_of"], scope)]


@register
class StudyKind(ResultKind[Study]):
    name = "weather-study"
    model = Study

    def title(self, result: Study) -> Text:
        return msg("Temperature response of %(cycle)s", cycle=result.build.cycle.name)

    def rests_on(self, result: Study) -> Iterable[Reliance]:
        return _reliances_of_study(result)

    def recalculation(self, result: Study) -> Recalculation:
        return on_a_current_build(result.build, "weather:fit")


@register
class ForecastKind(ResultKind[Forecast]):
    name = "load-forecast"
    model = Forecast

    def title(self, result: Forecast) -> Text:
        return msg("Forecast for %(first)s to %(last)s", first=result.first_day, last=result.last_day)

    def rests_on(self, result: Forecast) -> Iterator[Reliance]:
        """The measured weather of its own days does not count: a forecast is made before them."""
        yield from _reliances_of_study(result.study)
        inputs = result.inputs
        districts = list(result.study.figures["weights"])
        zone = result.study.build.hours.zone
        if inputs["weather"] == "forecast":
            days = Scope(result.first_day, result.end_day, zone=zone)
            yield Reliance(Temperatures(districts, forecast=True), inputs["weather_as_of"], days)
        if inputs["weather"] == "year":
            first_day = date(inputs["year"], 1, 1) + (result.first_day - date(result.first_day.year, 1, 1))
            days = Scope(first_day, first_day + (result.end_day - result.first_day), zone=zone)
            repeated = Temperatures(districts)
            repeated.name = "repeated_weather"
            yield Reliance(repeated, inputs["weather_as_of"], days)

    def recalculation(self, result: Forecast) -> Recalculation:
        return Recalculation(reverse("weather:new-forecast"))

    def is_released(self, result: Forecast) -> bool:
        return shared_forecasts().filter(pk=result.pk).exists()

    def in_force(self) -> Iterable[Forecast]:
        return shared_forecasts().filter(end_day__gt=timezone.localdate())

    def difference(self, result: Forecast) -> Difference:
        """Nobody gets a task: the next forecast takes its place anyway."""
        today = expected_today(result)
        before_kwh = sum(np.nansum(result.arrays[code][0]) for code in today)
        now_kwh = sum(np.nansum(kwh) for kwh in today.values())
        size = msg(
            "With today's temperatures it would be %(now)s MWh, not %(before)s MWh.",
            now=number_text(now_kwh / 1000, 1),
            before=number_text(before_kwh / 1000, 1),
        )
        return Difference(size, needs_decision=False)
