from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.accounts.access import api_roles
from portal.accounts.models import Role
from portal.errors import InputError
from portal.text import msg
from tariffs.consumers.queries import approved_models, year_from
from tariffs.consumers.queries.types import models_for
from tariffs.retail.calc.destinations import DESTINATIONS
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.queries import approved
from tariffs.retail.queries.destinations import shares_on


class DayQuery(serializers.Serializer):
    on = serializers.DateField(default=timezone.localdate, help_text="Default: today.")


class RetailTariffSerializer(serializers.Serializer):
    group = serializers.IntegerField()
    valid_from = serializers.DateField()
    decision = serializers.CharField()
    tariff = serializers.DictField(source="definition")


class TypeBillRequest(serializers.Serializer):
    model = serializers.IntegerField(min_value=1, help_text="An id from /type-consumers/.")
    tariff = serializers.DictField(help_text="In the form that /retail-tariffs/ gives.")
    first_day = serializers.DateField(help_text="The first day of the twelve months to price.")


def _valid(serializer: serializers.Serializer) -> Any:
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data


class TariffsView(APIView):
    """Each group's approved retail tariff on a day. Prices are in euros, before VAT."""

    permission_classes = [AllowAny]

    @extend_schema(parameters=[DayQuery], responses=RetailTariffSerializer(many=True))
    def get(self, request: Request) -> Response:
        day = _valid(DayQuery(data=request.query_params))["on"]
        return Response(RetailTariffSerializer(approved.approved_on(day), many=True).data)


class StatisticsView(APIView):
    """What a year costs each type consumer at the tariffs in force on a day."""

    permission_classes = [AllowAny]

    @extend_schema(parameters=[DayQuery], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        day = _valid(DayQuery(data=request.query_params))["on"]
        bills = approved.type_bills(
            approved_models(),
            (row.dated for row in approved.approved_on(day)),
            year_from(day.replace(month=1, day=1)),
        )
        return Response({"in_force_on": day, "rows": approved.statistics_sheet(bills).records()})


class BillSharesView(APIView):
    """Where a bill goes before VAT, by the approved revenues in force on a day. The shares add up to 1."""

    permission_classes = [AllowAny]

    @extend_schema(parameters=[DayQuery], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        day = _valid(DayQuery(data=request.query_params))["on"]
        revenue = shares_on(day)
        shares = revenue.shares if revenue else {}
        rows = [
            {"destination": name, "label": str(DESTINATIONS[name].label), "share": share}
            for name, share in shares.items()
        ]
        return Response({"in_force_on": day, "revenue_from": revenue and revenue.valid_from, "rows": rows})


class TypeBillView(APIView):
    """Price any tariff for a type consumer, line by line. Nothing is stored."""

    permission_classes = [api_roles(*Role)]

    @extend_schema(request=TypeBillRequest, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request) -> Response:
        asked = _valid(TypeBillRequest(data=request.data))
        model = get_object_or_404(models_for(request.user), pk=asked["model"])
        bill = approved.type_bill(model, Tariff.parse(asked["tariff"]), year_from(asked["first_day"]))
        if not bill.statement:
            raise InputError(msg("The tariff cannot be priced."), problems=bill.notes)
        answer = bill.statement.to_json()
        for line, item in zip(answer["lines"], bill.statement.items, strict=True):
            line |= {"label": str(item.line.label), "unit": str(item.line.unit)}
        return Response(answer | {"notes": [str(note) for note in bill.notes]})


urlpatterns = [
    path("retail-tariffs/", TariffsView.as_view(), name="retail-tariffs"),
    path("retail-tariffs/statistics/", StatisticsView.as_view(), name="price-statistics"),
    path("retail-tariffs/shares/", BillSharesView.as_view(), name="bill-shares"),
    path("retail-tariffs/price/", TypeBillView.as_view(), name="type-bill"),
]
