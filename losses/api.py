"""Approved levels and energy balances, for programs."""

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
from losses.queries.levels import approvals, by_company, level_among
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
        decisions = list(approvals())
        voltages = [name for name in VOLTAGES if any(name in approval.by_level_pct for approval in decisions)]
        rows = []
        for company, of_company in by_company(decisions).items():
            first_year = min(approval.first_year for approval in of_company)
            last_year = max(approval.last_year for approval in of_company) + CARRIED_ON_YEARS
            for year in range(first_year, last_year + 1):
                if level := level_among(of_company, year):
                    url = request.build_absolute_uri(level.url)
                    shares_pct = map(level.by_level_pct.get, voltages)
                    rows.append([company.code, year, level.pct, level.is_provisional, url, *shares_pct])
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
        organisation = get_object_or_404(companies_for(request.user), code=company)
        sheet = balances_sheet(filed_by(organisation).values())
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
