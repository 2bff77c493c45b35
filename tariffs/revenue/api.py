"""Scenarios and their figures, for programs."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.access import api_roles
from portal.accounts.models import User
from tariffs.revenue import queries
from tariffs.revenue.calc.expression import Cell
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Scenario


class ScenarioSerializer(serializers.ModelSerializer):
    organisation: Any = serializers.SlugRelatedField(slug_field="code", read_only=True)

    class Meta:
        model = Scenario
        fields = ["id", "name", "organisation", "first_year", "last_year", "is_reference", "is_locked"]


class RevenueFigureSerializer(serializers.Serializer):
    part = serializers.CharField()
    name = serializers.CharField()
    year = serializers.IntegerField(allow_null=True, help_text="null for the whole period")
    value = serializers.FloatField(allow_null=True, help_text="null where an input is missing")
    unit = serializers.CharField()
    calculated = serializers.BooleanField()
    overridden = serializers.BooleanField()
    decided = serializers.BooleanField(help_text="The value comes from a determination.")


def _figure_json(cell: Cell) -> dict[str, Any]:
    return {
        **cell.key._asdict(),
        "value": cell.value,
        "unit": term_of(cell.key.name).unit,
        "calculated": cell.formula is not None,
        "overridden": cell.is_overridden,
        "decided": cell.is_decided,
    }


class Scenarios(generics.GenericAPIView):
    permission_classes = [api_roles(*queries.MODEL_ROLES)]
    serializer_class = ScenarioSerializer

    def get_queryset(self) -> QuerySet[Scenario]:
        user = self.request.user
        return queries.scenarios_for(user) if isinstance(user, User) else Scenario.objects.none()


class ScenarioListView(Scenarios, generics.ListAPIView):
    """The revenue scenarios that you may see."""


class Figures(Scenarios):
    """Every input and calculated figure in your parts of a scenario."""

    pagination_class = None

    @extend_schema(responses=RevenueFigureSerializer(many=True))
    def get(self, request: Request, pk: int) -> Response:
        assert isinstance(request.user, User)
        scenario = self.get_object()
        parts = queries.parts_for(request.user)
        book = queries.working_of(scenario, queries.inputs_of(scenario))
        return Response([_figure_json(cell) for cell in book.cells.values() if cell.key.part in parts])


urlpatterns = [
    path("revenue/scenarios/", ScenarioListView.as_view(), name="revenue-scenarios"),
    path("revenue/scenarios/<int:pk>/figures/", Figures.as_view(), name="revenue-figures"),
]


# Names of 0.1.0
ScenarioList = ScenarioListView
