"""The API of stored weather."""

from typing import Any

from django.http import Http404, HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.series.api import FORMAT, PERIOD, TABLE, LayerSerializer, SentTable, sent
from clp.series.calc import hour_starts
from clp.series.forms import period_in
from clp.weather import operations
from clp.weather.calc.districts import district_key
from clp.weather.models import District
from clp.weather.queries.records import credit, layers, weather_sheet
from portal.accounts.access import STAFF, api_roles
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE
from portal.downloads import table_response


class SentWeather(SentTable):
    district = serializers.CharField(default="", max_length=100, help_text="For rows that name none.")
    zone = serializers.CharField(default=KOSOVO_ZONE, help_text="The clock of times without an offset.")
    is_forecast = serializers.BooleanField(default=False)


class WeatherUploadSerializer(LayerSerializer):
    district = serializers.CharField()


class WeatherView(APIView):
    """One district's measured weather, by hour. A missing value is null."""

    permission_classes = [api_roles(*STAFF)]

    @extend_schema(
        parameters=[
            OpenApiParameter("district", str, required=True, description="Name or id."),
            *PERIOD,
            FORMAT,
        ],
        responses=TABLE,
    )
    def get(self, request: Any) -> HttpResponse:
        asked = district_key(request.GET.get("district", ""))
        for district in District.objects.all():
            if asked in (district.key, str(district.pk)):
                break
        else:
            raise Http404
        period = period_in(request.GET, layers().filter(district=district).span())
        sheets = [weather_sheet(district, hour_starts(*period))]
        about = {"credit": credit()}
        return table_response(request.GET.get("format", "json"), f"weather-{district.key}", sheets, about)


class WeatherUploadsView(APIView):
    """Add or correct weather, or send a temperature forecast: time, temperature_c and maybe district."""

    permission_classes = [api_roles(Role.DSO)]

    @extend_schema(request=SentWeather, responses={201: WeatherUploadSerializer(many=True)})
    def post(self, request: Any) -> Response:
        file, options = sent(SentWeather(data=request.data))
        uploads = operations.upload_weather(request.user, file, **options)
        return Response(WeatherUploadSerializer(uploads, many=True).data, 201)
