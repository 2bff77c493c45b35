"""The lists of the weather's uploads, and of load forecasts."""

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from clp.series.lists import IS_WITHDRAWN, LAYER_STATES, LayerFilters, LayerTable
from clp.weather.models import Forecast, WeatherUpload
from clp.weather.queries.results import forecasts_for
from portal.lists import columns, filters
from portal.lists.columns import Badge, first_that_holds
from portal.lists.records import RecordList
from portal.text import msg

WEATHER_STATES = {"forecast": Badge(_("Forecast")), **LAYER_STATES}


class WeatherUploadTable(LayerTable):
    district = columns.TextColumn(_("District"), sort_by=["district__name"])
    state = columns.StateColumn(WEATHER_STATES)


class WeatherUploadFilters(LayerFilters):
    q = filters.SearchFilter("name", "district__name")
    state = filters.StateFilter(WEATHER_STATES)


class WeatherUploadList(RecordList):
    name = "weather-uploads"
    title = msg("Uploads")
    table_class = WeatherUploadTable
    filters_class = WeatherUploadFilters
    sorted_by = "-created_at"
    rows_a_page = 15

    def records(self) -> QuerySet:
        state_code = first_that_holds(
            withdrawn=IS_WITHDRAWN, forecast=Q(is_forecast=True), otherwise="in_use"
        )
        return WeatherUpload.objects.listed().select_related("district").annotate(state_code=state_code)


class ForecastTable(columns.ListTable):
    first_day = columns.DayColumn(_("Period"), linkify=True)
    last_day = columns.DayColumn(visible=False)
    weather = columns.TextColumn(
        _("Weather"),
        accessor="scenario",
        sort_by=["calculation__inputs__weather", "calculation__inputs__year", "calculation__inputs__shift_c"],
    )
    cycle = columns.TextColumn(_("Cycle"), accessor="study__build__cycle__name")
    created_at = columns.MomentColumn(_("Calculated"), accessor="calculation__created_at")

    def render_first_day(self, record: Forecast) -> str:
        return columns.days(record.first_day, record.last_day)


class ForecastFilters(filters.ListFilters):
    q = filters.SearchFilter("study__build__cycle__name", "first_day", example=_("Such as 2025-03"))
    since = filters.SinceFilter("first_day")
    until = filters.UntilFilter("first_day")


class ForecastList(RecordList):
    name = "load-forecasts"
    title = msg("Load forecasts")
    table_class = ForecastTable
    filters_class = ForecastFilters
    sorted_by = "-created_at"

    def records(self) -> QuerySet:
        return forecasts_for(self.user)
