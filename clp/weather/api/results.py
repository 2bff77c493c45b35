"""The API of temperature responses and load forecasts."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.series.api import FORMAT, TABLE, BuildRunSerializer, run_response
from clp.weather import operations
from clp.weather.forms import GroupChoice
from clp.weather.queries.results import FORECAST_READERS, codes_for, forecasts_for, studies
from clp.weather.queries.sheets import STUDY_TABLES, forecast_sheet, study_sheets
from portal.accounts.access import STAFF, api_roles
from portal.errors import InputError
from portal.query_strings import checked_query
from portal.text import msg

LISTED = 200


class StudiesView(APIView):
    """The fitted temperature responses, newest first."""

    permission_classes = [api_roles(*STAFF)]

    @extend_schema(operation_id="temperature_responses_list", responses=BuildRunSerializer(many=True))
    def get(self, request: Any) -> Response:
        return Response(BuildRunSerializer(studies().defer("packed"), many=True).data)


class StudyView(APIView):
    """Each group's response and back-test, its typical days at normal weather, or its slopes."""

    permission_classes = [api_roles(*STAFF)]

    @extend_schema(parameters=[FORMAT, OpenApiParameter("table", str, enum=STUDY_TABLES)], responses=TABLE)
    def get(self, request: Any, pk: int) -> HttpResponse:
        study = get_object_or_404(studies(), pk=pk)
        return run_response(request.GET, f"temperature-response-{pk}", study, study_sheets(study))


class ForecastSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    scenario = serializers.CharField()
    created_at = serializers.DateTimeField(source="calculation.created_at")


class AskedForecast(serializers.Serializer):
    study = serializers.IntegerField(required=False, help_text="By default the latest cycle's latest.")
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    weather = serializers.ChoiceField(["forecast", "normal", "year"], default="forecast")
    year = serializers.IntegerField(required=False)
    shift_c = serializers.FloatField(default=0)


class ForecastsView(APIView):
    """The latest 200 load forecasts, newest first."""

    permission_classes = [api_roles(*FORECAST_READERS)]

    @extend_schema(operation_id="forecasts_list", responses=ForecastSerializer(many=True))
    def get(self, request: Any) -> Response:
        return Response(ForecastSerializer(forecasts_for(request.user)[:LISTED], many=True).data)


class NewForecastView(APIView):
    """Make a load forecast from the uploaded temperature forecast or a scenario."""

    permission_classes = [api_roles(*STAFF)]

    @extend_schema(request=AskedForecast, responses={201: ForecastSerializer})
    def post(self, request: Any) -> Response:
        asked = AskedForecast(data=request.data)
        asked.is_valid(raise_exception=True)
        options = dict(asked.validated_data)
        newest_first = studies().order_by("-build__cycle__first_day", "-build_id", "-pk")
        if "study" in options:
            newest_first = newest_first.filter(pk=options.pop("study"))
        study = newest_first.first()
        if not study:
            raise InputError(msg("Fit a temperature response first."), field="study")
        return Response(
            ForecastSerializer(operations.make_forecast(request.user, study, **options)).data, 201
        )


class ForecastView(APIView):
    """Hourly kWh of each group, with a 90% interval. Withheld groups are for the DSO and ERO only."""

    permission_classes = [api_roles(*FORECAST_READERS)]

    @extend_schema(parameters=[FORMAT, OpenApiParameter("group", str)], responses=TABLE)
    def get(self, request: Any, pk: int) -> HttpResponse:
        forecast = get_object_or_404(forecasts_for(request.user), pk=pk)
        codes = codes_for(request.user, forecast.study)
        if request.GET.get("group"):
            codes = [checked_query(GroupChoice(forecast.study, codes, request.GET))["group"]]
        return run_response(request.GET, f"load-{pk}", forecast, [forecast_sheet(forecast, codes)])
