"""Supplier loads for programs. The files are those of the pages, from `selecting`."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import generics, pagination, serializers
from rest_framework.permissions import AllowAny
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.settlement import selecting
from clp.settlement.api import disputes
from clp.settlement.formats import COLUMNS
from clp.settlement.models import Run
from clp.settlement.operations import batches
from clp.settlement.queries import access
from clp.settlement.queries.supplier_statements import STATEMENT_READERS
from portal.accounts.access import api_roles
from portal.accounts.models import Role, User
from portal.errors import InputError
from portal.jobs.api import JobSerializer
from portal.text import msg

FILE = {200: OpenApiTypes.OBJECT}


class LoadsView(APIView):
    """Your hourly or daily loads in whole kWh. Each call is logged as a collection; 404 if there are none."""

    permission_classes = [api_roles(*access.READERS)]

    @extend_schema(parameters=[selecting.LoadsQuery], responses=FILE)
    def get(self, request: Any) -> HttpResponse:
        return selecting.loads_response(request.user, request.GET, by_api=True, request=request)


class StatementView(APIView):
    """Your statement of a run: your points, the shapes, your meters' hours, or your gains and losses."""

    permission_classes = [api_roles(*STATEMENT_READERS)]

    @extend_schema(parameters=[selecting.StatementQuery], responses=FILE)
    def get(self, request: Any) -> HttpResponse:
        return selecting.statement_response(request.user, request.GET, by_api=True, request=request)


class ShapesView(APIView):
    """The shapes over which bills were spread, for each day as it was last released."""

    permission_classes = [AllowAny]

    @extend_schema(parameters=[selecting.ShapesQuery], responses=FILE)
    def get(self, request: Any) -> HttpResponse:
        return selecting.shapes_response(request.GET, request)


class ForecastView(APIView):
    """Your part of a load forecast, with its 90% interval."""

    permission_classes = [api_roles(*access.READERS)]

    @extend_schema(parameters=[selecting.ForecastQuery], responses=FILE)
    def get(self, request: Any) -> HttpResponse:
        return selecting.forecast_response(request.user, request.GET, request)


class ConsumptionView(APIView):
    """A final customer's own hourly consumption. Each call is logged."""

    permission_classes = [api_roles(Role.CUSTOMER, Role.DSO)]

    @extend_schema(parameters=[selecting.PointQuery], responses=FILE)
    def get(self, request: Any) -> HttpResponse:
        return selecting.point_response(request.user, request.GET, by_api=True)


class SettlementRunSerializer(serializers.ModelSerializer):
    kind = serializers.CharField(help_text="daily, monthly or correction")
    released_at = serializers.DateTimeField(source="release.at")
    note = serializers.CharField(source="release.note")
    released_despite_errors = serializers.BooleanField(
        source="has_passed_errors", help_text="The note says why."
    )
    superseded = serializers.BooleanField(source="is_superseded", help_text="Its inputs have changed since.")

    class Meta:
        model = Run
        fields = [
            "id",
            "kind",
            "first_day",
            "last_day",
            "version",
            "released_at",
            "note",
            "released_despite_errors",
            "superseded",
        ]


class Hundreds(pagination.PageNumberPagination):
    page_size = 100


class RunsView(generics.ListAPIView):
    """The released runs that hold loads of yours, the latest release first."""

    permission_classes = [api_roles(*access.READERS)]
    serializer_class = SettlementRunSerializer
    pagination_class = Hundreds

    def get_queryset(self) -> QuerySet[Run]:
        user = self.request.user
        runs = access.runs_for(user) if isinstance(user, User) else Run.objects.none()
        return access.with_marks(runs).exclude(release=None).defer("concerns").order_by("-release__at")


class SettlementInputSerializer(serializers.Serializer):
    file = serializers.FileField(required=False, help_text="CSV or XLSX.")
    rows = serializers.ListField(
        child=serializers.DictField(),
        required=False,
        help_text="Instead of a file: objects with its columns as keys.",
    )


class InputsView(APIView):
    """Send `bills`, `contracts`, `memberships` or `prices`, and follow the job that is returned."""

    permission_classes = [api_roles(Role.DSO)]

    @extend_schema(request=SettlementInputSerializer, responses={202: JobSerializer})
    def post(self, request: Any, kind: str) -> Response:
        if kind not in COLUMNS:
            raise Http404
        sent = SettlementInputSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        file = sent.validated_data.get("file")
        rows = sent.validated_data.get("rows")
        if bool(file) == bool(rows):
            raise InputError(msg("Send either a file or rows."))
        batch = batches.receive(request.user, kind, file or batches.as_file(kind, rows))
        return Response(JobSerializer(batch.job).data, 202)


urlpatterns = [
    path("supplier-loads/", LoadsView.as_view(), name="supplier-loads"),
    path("supplier-loads/runs/", RunsView.as_view(), name="supplier-runs"),
    path("supplier-loads/inputs/<slug:kind>/", InputsView.as_view(), name="supplier-inputs"),
    path("supplier-loads/forecast/", ForecastView.as_view(), name="supplier-forecast"),
    path("supplier-loads/statement/", StatementView.as_view(), name="supplier-statement"),
    path("settlement-shapes/", ShapesView.as_view(), name="settlement-shapes"),
    path("consumption/", ConsumptionView.as_view(), name="consumption"),
    *disputes.urlpatterns,
]
