from django.http import HttpResponse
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

from portal.tables.write import CONTENT_TYPES
from tariffs.consumers.files import model_response
from tariffs.consumers.queries import approved_models
from tariffs.consumers.queries.sheets import TABLES, about
from tariffs.consumers.queries.types import models_for


class TypeConsumerSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    version = serializers.IntegerField()
    tariff_group = serializers.IntegerField()
    annual_kwh = serializers.FloatField()
    fuse = serializers.CharField()
    customers = serializers.IntegerField()
    measured_from = serializers.DateField()
    approved_at = serializers.DateTimeField()


class ModelQuery(serializers.Serializer):
    format = serializers.ChoiceField(list(CONTENT_TYPES), default="json")
    table = serializers.ChoiceField(
        TABLES, required=False, help_text="Default: all; a CSV holds the profile."
    )
    year = serializers.IntegerField(
        min_value=2000, max_value=2100, required=False, help_text="Of the profile."
    )


class TypeConsumersView(APIView):
    """The newest approved model of each type consumer."""

    permission_classes = [AllowAny]

    @extend_schema(operation_id="type_consumers_list", responses=TypeConsumerSerializer(many=True))
    def get(self, request: Request) -> Response:
        return Response(TypeConsumerSerializer([about(model) for model in approved_models()], many=True).data)


class ModelView(APIView):
    """A model's hourly profile, distributions, peak tables and histograms. It holds no customer's data."""

    permission_classes = [AllowAny]

    @extend_schema(parameters=[ModelQuery], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, pk: int) -> HttpResponse:
        stored = get_object_or_404(models_for(request.user), pk=pk)
        query = ModelQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        asked = query.validated_data
        year = asked.get("year", timezone.localdate().year)
        return model_response(request._request, stored, year, asked.get("table"), asked["format"])


urlpatterns = [
    path("type-consumers/", TypeConsumersView.as_view(), name="type-consumers"),
    path("type-consumers/<int:pk>/", ModelView.as_view(), name="type-consumer"),
]
