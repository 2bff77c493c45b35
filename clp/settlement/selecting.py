"""From a request's parameters to what it selects, for pages and the API alike."""

from datetime import date, timedelta
from typing import Any

from django.db.models import Max
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework import serializers

from clp.settlement.formats import EARLIEST, LATEST
from clp.settlement.models import RunDay
from clp.settlement.operations.access import collect, collect_statement, read_point
from clp.settlement.queries import access
from clp.settlement.queries.customers import PointLoad
from clp.settlement.queries.files import FORMATS, TABLES
from clp.settlement.queries.forecasts import forecast_sheet, supplier_forecasts
from clp.settlement.queries.loads import Selection, last_released_day
from clp.settlement.queries.statements import has_statement
from clp.settlement.queries.supplier_statements import (
    STATEMENT_TABLES,
    Statement,
    released_shapes,
    suppliers_in,
)
from clp.weather.models import Forecast
from clp.weather.queries import forecasts_for
from portal.accounts.models import User
from portal.calendar.calc import KOSOVO_ZONE
from portal.downloads import file_response, table_response
from portal.errors import InputError
from portal.query_strings import checked_query
from portal.tables.write import CONTENT_TYPES
from portal.text import msg

DAY = timedelta(days=1)
MOST_DAYS, DEFAULT_DAYS = 366, 7
# Anyone may ask for shapes, so one request is kept small.
MOST_SHAPE_DAYS = 62


class Query(serializers.Serializer):
    @classmethod
    def read(cls, parameters: Any) -> dict[str, Any]:
        return checked_query(cls(data={name: value for name, value in parameters.items() if value}))


class PeriodQuery(Query):
    first_day = serializers.DateField(required=False, help_text="A local day. With no days: the latest week.")
    last_day = serializers.DateField(required=False, help_text="Included. By default, the first day.")


class LoadsQuery(PeriodQuery):
    run = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=2**31,
        help_text="One run. By default, each day as last released.",
    )
    supplier = serializers.SlugField(required=False, help_text="A supplier's code.")
    table = serializers.ChoiceField(TABLES, default="hourly", help_text="For CSV and JSON.")
    format = serializers.ChoiceField(list(FORMATS), default="json")


class PointQuery(PeriodQuery):
    meter = serializers.CharField(
        required=False, help_text="A customer with one metering point may leave it out."
    )
    format = serializers.ChoiceField(list(CONTENT_TYPES), default="json")


class ForecastQuery(Query):
    forecast = serializers.IntegerField(
        required=False, min_value=1, max_value=2**31, help_text="By default, the latest."
    )
    supplier = serializers.SlugField(required=False, help_text="A supplier's code.")
    format = serializers.ChoiceField(list(CONTENT_TYPES), default="json")


class StatementQuery(Query):
    run = serializers.IntegerField(min_value=1, max_value=2**31)
    supplier = serializers.SlugField(
        required=False, help_text="A supplier's code. A supplier may leave it out."
    )
    table = serializers.ChoiceField(STATEMENT_TABLES, default="points")
    format = serializers.ChoiceField(list(CONTENT_TYPES), default="json")


class ShapesQuery(PeriodQuery):
    format = serializers.ChoiceField(list(CONTENT_TYPES), default="json")


def period_of(query: dict[str, Any], latest: date | None, most_days: int = MOST_DAYS) -> tuple[date, date]:
    first_day, last_day = query.get("first_day"), query.get("last_day")
    if not all(EARLIEST <= day <= LATEST for day in (first_day, last_day) if day):
        raise InputError(msg("Choose days from %(first)s to %(last)s.", first=EARLIEST, last=LATEST))
    last_day = last_day or first_day or latest or timezone.localdate() - DAY
    first_day = first_day or last_day - (DEFAULT_DAYS - 1) * DAY
    if last_day < first_day:
        raise InputError(msg("The last day is before the first."), field="last_day")
    if (last_day - first_day).days >= most_days:
        raise InputError(msg("Choose at most %(count)s days.", count=most_days), field="last_day")
    return first_day, last_day


def selection_of(user: User, query: dict[str, Any], most_days: int = MOST_DAYS) -> Selection:
    run = get_object_or_404(access.runs_for(user), pk=query["run"]) if "run" in query else None
    if run:
        query = {"first_day": run.first_day, "last_day": run.last_day} | query
    latest = None if {"first_day", "last_day"} & {*query} else last_released_day(user)
    return Selection(user, *period_of(query, latest, most_days), run, query.get("supplier", ""))


def require_agreement(user: User) -> None:
    if not access.has_access(user):
        raise Http404(_("No data agreement is in force. Ask the DSO to record one."))


def loads_response(user: User, parameters: Any, *, by_api: bool) -> HttpResponse:
    query = LoadsQuery.read(parameters)
    require_agreement(user)
    selection, file_format = selection_of(user, query), query["format"]
    if not selection.rows:
        raise Http404(_("No loads of yours are released for these days."))
    content = collect(selection, file_format, query["table"], by_api=by_api)
    table = f"-{query['table']}" if file_format in ("csv", "json") else ""
    draft = "-draft" if selection.run and not selection.run.is_released else ""
    name = f"supplier-loads-{selection.first_day}-{selection.last_day}{table}{draft}.{file_format}"
    return file_response(content, name, FORMATS[file_format])


def statement_of(user: User, query: dict[str, Any]) -> Statement:
    run = get_object_or_404(access.runs_for(user).defer("concerns"), pk=query["run"])
    suppliers = [
        supplier for supplier in suppliers_in(user, run) if query.get("supplier") in (None, supplier.code)
    ]
    if not suppliers:
        raise Http404(_("No loads of yours are released for these days."))
    if not has_statement(run):
        raise Http404(_("This run was made before statements were kept. Its next correction will have one."))
    return Statement(user, run, suppliers[0])


def statement_response(user: User, parameters: Any, *, by_api: bool) -> HttpResponse:
    query = StatementQuery.read(parameters)
    require_agreement(user)
    statement = statement_of(user, query)
    if "supplier" not in query and len(suppliers_in(user, statement.run)) > 1:
        raise InputError(msg("Name the supplier whose statement you want."), field="supplier")
    content = collect_statement(statement, query["format"], query["table"], by_api=by_api)
    draft = "" if statement.run.is_released else "-draft"
    name = f"statement-{statement.run.pk}-{statement.supplier.code}-{query['table']}{draft}.{query['format']}"
    return file_response(content, name, CONTENT_TYPES[query["format"]])


def shapes_period(query: dict[str, Any]) -> tuple[date, date]:
    latest = RunDay.objects.filter(run__release__isnull=False).aggregate(day=Max("day"))["day"]
    return period_of(query, latest, MOST_SHAPE_DAYS)


def shapes_response(parameters: Any) -> HttpResponse:
    query = ShapesQuery.read(parameters)
    first_day, last_day = shapes_period(query)
    sheet = released_shapes(first_day, last_day + DAY)
    about = {"first_day": first_day, "last_day": last_day, "time_zone": KOSOVO_ZONE}
    return table_response(query["format"], f"shapes-{first_day}-{last_day}", [sheet], about)


def point_load_of(
    user: User, query: dict[str, Any], file_format: str = "", *, by_api: bool = False
) -> PointLoad:
    code = query.get("meter") or access.own_points(user).values_list("point__code", flat=True).first()
    if not code or not (found := access.readable_point(user, code)):
        raise Http404(_("You have no access to such a metering point."))
    return read_point(user, *found, period_of(query, None), file_format, by_api=by_api)


def point_response(user: User, parameters: Any, *, by_api: bool) -> HttpResponse:
    query = PointQuery.read(parameters)
    load = point_load_of(user, query, query["format"], by_api=by_api)
    about = {"meter": load.point.code, "profile": load.group, "time_zone": KOSOVO_ZONE}
    return table_response(query["format"], f"{load.point.code}-{load.hours.first_day}", [load.sheet()], about)


def forecast_of(user: User, query: dict[str, Any]) -> Forecast | None:
    if "forecast" in query:
        return get_object_or_404(forecasts_for(user), pk=query["forecast"])
    return forecasts_for(user).first()


def forecast_response(user: User, parameters: Any) -> HttpResponse:
    query = ForecastQuery.read(parameters)
    require_agreement(user)
    forecast = forecast_of(user, query)
    if not forecast or not (found := supplier_forecasts(user, forecast, query.get("supplier", ""))):
        raise Http404(
            _("A forecast needs the DSO's load forecast, published profiles, and customers of yours.")
        )
    about = {"forecast": forecast.pk, "weather": forecast.scenario, "time_zone": KOSOVO_ZONE}
    stem = f"supplier-forecast-{forecast.first_day}"
    return table_response(query["format"], stem, [forecast_sheet(forecast, found)], about)
