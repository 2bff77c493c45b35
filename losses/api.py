from typing import Any

from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.response import Response
from rest_framework.views import APIView

from losses import operations
from losses.calc.actual import FLOWS
from losses.calc.periods import Period
from losses.models import GRID_ROLES, READERS, VOLTAGES
from losses.queries.balances import companies_for, filed_by
from losses.queries.levels import approvals, level_among
from losses.sheets import FIGURES, balances_sheet
from portal.accounts.access import api_roles
from portal.casework.api import CaseDetailSerializer
from portal.casework.operations import act
from portal.downloads import table_response
from portal.tables.write import Sheet

FORMAT = OpenApiParameter("format", str, description="json (the default), csv or xlsx")
CARRIED_ON_YEARS = 2


class ApprovedView(APIView):
    permission_classes = [AllowAny]

    @extend_schema(parameters=[FORMAT], responses=OpenApiTypes.OBJECT)
    def get(self, request: Any) -> HttpResponse:
        """Each grid company's approved level by year, in per cent of the energy received."""
        decisions, rows = list(approvals()), []
        voltages = [name for name in VOLTAGES if any(name in item.by_level_pct for item in decisions)]
        for company in sorted({item.organisation for item in decisions}, key=str):
            own = [item for item in decisions if item.organisation == company]
            last = max(item.last_year for item in own) + CARRIED_ON_YEARS
            for year in range(min(item.first_year for item in own), last + 1):
                if level := level_among(own, year):
                    url, parts = request.build_absolute_uri(level.url), map(level.by_level_pct.get, voltages)
                    rows.append([company.code, year, level.pct, level.is_provisional, url, *parts])
        columns = [
            "company",
            "year",
            "level_pct",
            "provisional",
            "decision",
            *map(operations.level_field, voltages),
        ]
        return table_response(
            request.GET.get("format", "json"), "approved-losses", [Sheet("levels", columns, rows)]
        )


class BalancesView(APIView):
    permission_classes = [api_roles(*READERS)]

    @extend_schema(parameters=[FORMAT], responses=OpenApiTypes.OBJECT)
    def get(self, request: Any, company: str) -> HttpResponse:
        """A company's balances as last submitted, with their losses, by period and voltage level."""
        found = get_object_or_404(companies_for(request.user), code=company)
        sheet = balances_sheet(filed_by(found).values())
        return table_response(
            request.GET.get("format", "json"), f"balances-{company}", [sheet], {"company": company}
        )


class VoltageLevelSerializer(serializers.Serializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        name = serializers.CharField(help_text=", ".join(VOLTAGES))
        return {
            "name": name,
            **{figure: serializers.FloatField(required=figure in FLOWS) for figure in FIGURES},
        }


class EnergyBalanceSerializer(serializers.Serializer):
    period = serializers.CharField(help_text="2025 or 2025-Q1")
    levels = VoltageLevelSerializer(many=True)
    submit = serializers.BooleanField(default=False, help_text="Otherwise it stays a draft.")


class FileBalanceView(APIView):
    permission_classes = [api_roles(*GRID_ROLES)]

    @extend_schema(request=EnergyBalanceSerializer, responses={201: CaseDetailSerializer})
    def post(self, request: Any) -> Response:
        """Save your company's balance for a period as a draft, or submit it."""
        sent = EnergyBalanceSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        with transaction.atomic():
            period = Period.parse(sent.validated_data["period"])
            case = operations.save_balance(request.user, period, sent.validated_data["levels"])
            if sent.validated_data["submit"]:
                act(request.user, case, "submit")
        return Response(CaseDetailSerializer(case, context={"request": request}).data, 201)


urlpatterns = [
    path("losses/approved/", ApprovedView.as_view(), name="approved-losses"),
    path("losses/balances/", FileBalanceView.as_view(), name="file-balance"),
    path("losses/companies/<slug:company>/balances/", BalancesView.as_view(), name="balances"),
]
