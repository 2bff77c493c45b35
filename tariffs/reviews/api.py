"""Approved charges, and the suppliers' statements of them, for programs."""

from typing import Any

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.accounts.access import api_roles
from portal.downloads import table_response
from portal.tables.write import Sheet
from tariffs.revenue.calc.parts import ACTIVITIES
from tariffs.reviews import queries
from tariffs.reviews.models import ApprovedFigure
from tariffs.reviews.network_charges import CHARGE_READERS
from tariffs.reviews.views.network_charges import MonthQuery, charges_response


class ChargesQuery(serializers.Serializer):
    day = serializers.DateField(required=False, help_text="Only what is in force on this day")
    activity = serializers.ChoiceField(ACTIVITIES, required=False)
    format = serializers.ChoiceField(["json", "csv", "xlsx"], default="json")


class ApprovedFigureSerializer(serializers.ModelSerializer):
    activity = serializers.CharField(source="part")
    label: Any = serializers.CharField()
    tariff_year = serializers.IntegerField(source="year")
    value = serializers.FloatField()
    unit = serializers.CharField()
    case = serializers.CharField(source="decision.case.reference")
    decision_url = serializers.CharField(source="decision.pdf_url")

    class Meta:
        model = ApprovedFigure
        fields = [
            "activity",
            "name",
            "label",
            "tariff_year",
            "valid_from",
            "value",
            "unit",
            "case",
            "decision_url",
        ]


class Charges(APIView):
    """Approved network charges and allowed revenues: their whole history, or those in force on a day."""

    permission_classes = [AllowAny]

    @extend_schema(
        parameters=[ChargesQuery],
        responses=inline_serializer("ApprovedCharges", {"rows": ApprovedFigureSerializer(many=True)}),
    )
    def get(self, request: Request) -> HttpResponse:
        query = ChargesQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        asked = query.validated_data
        figures = queries.in_force(asked["day"]) if "day" in asked else list(queries.approved_figures())
        if "activity" in asked:
            figures = [figure for figure in figures if figure.part == asked["activity"]]
        rows = ApprovedFigureSerializer(figures, many=True).data
        if asked["format"] == "json":
            return Response({"rows": rows})
        sheet = Sheet("charges", ApprovedFigureSerializer.Meta.fields, [list(row.values()) for row in rows])
        return table_response(asked["format"], "charges", [sheet])


class ChargeStatements(APIView):
    """A month's energy by supplier and voltage level, times the approved distribution charges."""

    permission_classes = [api_roles(*CHARGE_READERS)]

    @extend_schema(parameters=[MonthQuery], responses={200: OpenApiTypes.OBJECT})
    def get(self, request: Any) -> HttpResponse:
        return charges_response(request.user, request.GET)


urlpatterns = [
    path("charges/", Charges.as_view(), name="charges"),
    path("charges/statements/", ChargeStatements.as_view(), name="charge-statements"),
]
