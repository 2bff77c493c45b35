"""From a request's parameters to what it selects, for pages and the API alike."""

import math
from datetime import date, timedelta
from typing import Any

from django.db.models import Max
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework import serializers

from clp.settlement.formats import EARLIEST, LATEST
from clp.settlement.models import Release, RunDay
from clp.settlement.operations.access import loads_content, log_collection, log_statement, read_point
from clp.settlement.queries import access
from clp.settlement.queries.customers import PointLoad
from clp.settlement.queries.files import FORMATS, TABLES
from clp.settlement.queries.forecasts import forecast_sheet, supplier_forecasts, takes_long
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
from portal.downloads import File, file_response, table_file, table_response
from portal.errors import InputError
from portal.jobs.files import file_by_job
from portal.query_strings import checked_query
from portal.tables.write import CONTENT_TYPES
from portal.text import msg

DAY = timedelta(days=1)
MOST_DAYS = 366
DEFAULT_DAYS = 7
# Anyone may ask for shapes, so one request is kept small.
MOST_SHAPE_DAYS = 62
# A request makes a file up to this size itself. The XML is always its own, since it is issued as it goes out.
MOST_SUPPLIER_DAYS_AT_ONCE = {"xlsx": 31, "csv": 1000, "json": 1000}
MOST_CUSTOMERS_AT_ONCE = 1000
NO_FORECAST = msg("A forecast needs the DSO's load forecast, published profiles, and customers of yours.")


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
    """The first and last day that a query asks for. With neither, it is the week up to `latest`."""
    first_day = query.get("first_day")
    last_day = query.get("last_day")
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
    """The loads that a `LoadsQuery` asks for."""
    run = None
    if "run" in query:
        run = get_object_or_404(access.runs_for(user), pk=query["run"])
        query = {"first_day": run.first_day, "last_day": run.last_day} | query
    latest = None
    if "first_day" not in query and "last_day" not in query:
        latest = last_released_day(user)
    return Selection(user, *period_of(query, latest, most_days), run, query.get("supplier", ""))


def require_agreement(user: User) -> None:
    if not access.has_access(user):
        raise Http404(_("No data agreement is in force. Ask the DSO to record one."))


def _download(file: File) -> HttpResponse:
    return file_response(file.content, file.name, file.content_type)


def _is_download(response: HttpResponse) -> bool:
    """Whether it is the file, and not the progress of its job."""
    return "Content-Disposition" in response


def _loads_file(selection: Selection, query: dict[str, Any]) -> File:
    file_format = query["format"]
    name = f"supplier-loads-{selection.first_day}-{selection.last_day}"
    if file_format in ("csv", "json"):
        name += f"-{query['table']}"
    if selection.run and not selection.run.is_released:
        name += "-draft"
    content = loads_content(selection, file_format, query["table"])
    return File(f"{name}.{file_format}", content, FORMATS[file_format])


def make_loads_file(user_id: int, parameters: dict[str, Any]) -> File:
    """In a worker."""
    query = LoadsQuery.read(parameters)
    return _loads_file(selection_of(User.objects.get(pk=user_id), query), query)


def loads_response(
    user: User, parameters: Any, *, by_api: bool, request: HttpRequest | None = None
) -> HttpResponse:
    """The user's loads as a file. With the `request`, a job makes a large one."""
    query = LoadsQuery.read(parameters)
    require_agreement(user)
    selection = selection_of(user, query)
    if not selection.rows:
        raise Http404(_("No loads of yours are released for these days."))
    if request and len(selection.rows) > MOST_SUPPLIER_DAYS_AT_ONCE.get(query["format"], math.inf):
        title = msg("Hourly loads")
        response = file_by_job(request, title, make_loads_file, user_id=user.pk, parameters=query)
    else:
        response = _download(_loads_file(selection, query))
    if _is_download(response):
        log_collection(selection, query["format"], by_api=by_api)
    return response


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


def _statement_file(statement: Statement, query: dict[str, Any]) -> File:
    if query["format"] == "xlsx" and not statement.fits_a_workbook(query["table"]):
        raise InputError(msg("This is more rows than a spreadsheet holds. Download it as CSV."))
    run = statement.run
    stem = f"statement-{run.pk}-{statement.supplier.code}-{query['table']}"
    if not run.is_released:
        stem += "-draft"
    about = {
        "run": run.pk,
        "supplier": statement.supplier.code,
        "released": run.is_released,
        "time_zone": KOSOVO_ZONE,
    }
    return table_file(query["format"], stem, [statement.sheet(query["table"])], about)


def make_statement_file(user_id: int, parameters: dict[str, Any]) -> File:
    """In a worker."""
    query = StatementQuery.read(parameters)
    return _statement_file(statement_of(User.objects.get(pk=user_id), query), query)


def statement_response(
    user: User, parameters: Any, *, by_api: bool, request: HttpRequest | None = None
) -> HttpResponse:
    """A table of the user's statement as a file. With the `request`, a job makes a large one."""
    query = StatementQuery.read(parameters)
    require_agreement(user)
    statement = statement_of(user, query)
    if "supplier" not in query and len(suppliers_in(user, statement.run)) > 1:
        raise InputError(msg("Name the supplier whose statement you want."), field="supplier")
    if request and (query["format"] == "xlsx" or statement.customers > MOST_CUSTOMERS_AT_ONCE):
        response = file_by_job(
            request, msg("Statement"), make_statement_file, user_id=user.pk, parameters=query
        )
    else:
        response = _download(_statement_file(statement, query))
    if _is_download(response):
        log_statement(statement, query["format"], query["table"], by_api=by_api)
    return response


def shapes_period(query: dict[str, Any]) -> tuple[date, date]:
    latest = RunDay.objects.filter(run__release__isnull=False).aggregate(day=Max("day"))["day"]
    return period_of(query, latest, MOST_SHAPE_DAYS)


def make_shapes_file(parameters: Any) -> File:
    query = ShapesQuery.read(parameters)
    first_day, last_day = shapes_period(query)
    sheet = released_shapes(first_day, last_day + DAY)
    about = {"first_day": first_day, "last_day": last_day, "time_zone": KOSOVO_ZONE}
    return table_file(query["format"], f"shapes-{first_day}-{last_day}", [sheet], about)


def shapes_response(parameters: Any, request: HttpRequest) -> HttpResponse:
    """The public shapes as a file. A job makes the workbook."""
    query = ShapesQuery.read(parameters)
    if query["format"] != "xlsx":
        return _download(make_shapes_file(query))
    first_day, last_day = shapes_period(query)
    query |= {"first_day": first_day, "last_day": last_day}
    title = msg("Settlement shapes")
    return file_by_job(request, title, make_shapes_file, parameters=query, inputs=Release.objects.count())


def point_load_of(
    user: User, query: dict[str, Any], file_format: str = "", *, by_api: bool = False
) -> PointLoad:
    code = query.get("meter") or access.own_points(user).values_list("point__code", flat=True).first()
    readable = access.readable_point(user, code) if code else None
    if not readable:
        raise Http404(_("You have no access to such a metering point."))
    point, visible_from = readable
    return read_point(user, point, visible_from, period_of(query, None), file_format, by_api=by_api)


def point_response(user: User, parameters: Any, *, by_api: bool) -> HttpResponse:
    query = PointQuery.read(parameters)
    load = point_load_of(user, query, query["format"], by_api=by_api)
    about = {"meter": load.point.code, "profile": load.group, "time_zone": KOSOVO_ZONE}
    return table_response(query["format"], f"{load.point.code}-{load.hours.first_day}", [load.sheet()], about)


def forecast_of(user: User, query: dict[str, Any]) -> Forecast | None:
    if "forecast" in query:
        return get_object_or_404(forecasts_for(user), pk=query["forecast"])
    return forecasts_for(user).first()


def make_forecast_file(user_id: int, parameters: Any) -> File:
    user = User.objects.get(pk=user_id)
    query = ForecastQuery.read(parameters)
    forecast = forecast_of(user, query)
    parts = supplier_forecasts(user, forecast, query.get("supplier", "")) if forecast else []
    if not forecast or not parts:
        raise InputError(NO_FORECAST)
    about = {"forecast": forecast.pk, "weather": forecast.scenario, "time_zone": KOSOVO_ZONE}
    stem = f"supplier-forecast-{forecast.first_day}"
    return table_file(query["format"], stem, [forecast_sheet(forecast, parts)], about)


def forecast_response(user: User, parameters: Any, request: HttpRequest | None = None) -> HttpResponse:
    """The user's part of a forecast as a file. With the `request`, a job makes it if that takes long."""
    query = ForecastQuery.read(parameters)
    require_agreement(user)
    forecast = forecast_of(user, query)
    try:
        if request and forecast and (takes_long(forecast) or _is_large_workbook(forecast, query)):
            title = msg("Supplier forecast")
            return file_by_job(request, title, make_forecast_file, user_id=user.pk, parameters=query)
        return _download(make_forecast_file(user.pk, query))
    except InputError as error:
        if error.message == NO_FORECAST:
            raise Http404(str(NO_FORECAST)) from error
        raise


def _is_large_workbook(forecast: Forecast, query: dict[str, Any]) -> bool:
    return query["format"] == "xlsx" and (forecast.end_day - forecast.first_day).days > DEFAULT_DAYS
