"""The API of the system load and its analyses."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.series.api import (
    FORMAT,
    PERIOD,
    TABLE,
    BuildRunSerializer,
    LayerSerializer,
    SentTable,
    run_response,
    sent,
)
from clp.series.forms import period_in
from clp.system import operations
from clp.system.files import STEPS_MINUTES
from clp.system.forms import AsOfForm
from clp.system.queries.analysis import analyses
from clp.system.queries.load import load_sheet, stored_span, system_load
from clp.system.queries.sheets import TABLES, analysis_sheets
from portal.accounts.access import STAFF, api_roles
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE
from portal.downloads import table_response
from portal.query_strings import checked_query


class SentLoad(SentTable):
    zone = serializers.CharField(default=KOSOVO_ZONE, help_text="The clock of times without an offset.")
    step_minutes = serializers.ChoiceField(STEPS_MINUTES, required=False)
    end_stamps = serializers.BooleanField(default=False)


class LoadView(APIView):
    """The hourly system load and its three flows. A missing value is null."""

    permission_classes = [api_roles(*STAFF, Role.KOSTT)]

    @extend_schema(
        parameters=[*PERIOD, FORMAT, OpenApiParameter("as_of", int, description="The last upload to count.")],
        responses=TABLE,
    )
    def get(self, request: Any) -> HttpResponse:
        first_day, end_day = period_in(request.GET, stored_span())
        load = system_load(first_day, end_day, checked_query(AsOfForm(request.GET))["as_of"])
        stem = f"system-load-{first_day}"
        about = {"as_of": load.as_of, "zone": KOSOVO_ZONE}
        return table_response(request.GET.get("format", "json"), stem, [load_sheet(load)], about)


class LoadUploadsView(APIView):
    """Add or correct system load: start, inflow_mwh, generation_mwh and outflow_mwh."""

    permission_classes = [api_roles(Role.DSO)]

    @extend_schema(request=SentLoad, responses={201: LayerSerializer})
    def post(self, request: Any) -> Response:
        file, options = sent(SentLoad(data=request.data))
        return Response(LayerSerializer(operations.upload_load(request.user, file, **options)).data, 201)


class AnalysesView(APIView):
    """The analyses of cycles against the system load, newest first."""

    permission_classes = [api_roles(*STAFF)]

    @extend_schema(operation_id="system_analyses_list", responses=BuildRunSerializer(many=True))
    def get(self, request: Any) -> Response:
        return Response(BuildRunSerializer(analyses().defer("packed"), many=True).data)


class AnalysisView(APIView):
    """One table of an analysis; as XLSX, all of them."""

    permission_classes = [api_roles(*STAFF)]

    @extend_schema(
        parameters=[FORMAT, OpenApiParameter("table", str, enum=TABLES, default=TABLES[0])], responses=TABLE
    )
    def get(self, request: Any, pk: int) -> HttpResponse:
        analysis = get_object_or_404(analyses(), pk=pk)
        return run_response(request.GET, f"system-analysis-{pk}", analysis, analysis_sheets(analysis))


urlpatterns = [
    path("system-analyses/", AnalysesView.as_view(), name="system-analyses"),
    path("system-analyses/<int:pk>/", AnalysisView.as_view(), name="system-analysis"),
    path("system-load/", LoadView.as_view(), name="system-load"),
    path("system-load/uploads/", LoadUploadsView.as_view(), name="system-load-uploads"),
]
