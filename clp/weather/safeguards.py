"""The weather as an input, and the studies and forecasts that rest on it."""

from collections.abc import Collection, Iterator

from clp.series.calc import differ
from clp.weather.models import WeatherUpload
from clp.weather.queries.records import temperatures
from portal.safeguards.sources import InputVersion, Scope, Source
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
