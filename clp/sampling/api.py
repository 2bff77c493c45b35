from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from rest_framework import generics, pagination, serializers

from clp.sampling import operations, queries
from clp.sampling.models import Pick, Plan, Replacement
from portal.accounts.access import STAFF, api_roles
from portal.accounts.models import Role, User
from portal.errors import InputError
from portal.text import msg


class GroupPlanSerializer(serializers.Serializer):
    group = serializers.CharField()
    customers = serializers.IntegerField(source="population")
    precision_pct = serializers.FloatField(source="target.precision_pct")
    confidence_pct = serializers.FloatField(source="target.confidence_pct")
    meters = serializers.IntegerField()
    reserves = serializers.IntegerField()


class SamplingPlanSerializer(serializers.ModelSerializer):
    cycle_name = serializers.CharField(source="cycle.name")
    seed = serializers.CharField(source="design.seed")
    groups = GroupPlanSerializer(many=True)

    class Meta:
        model = Plan
        fields = ["id", "cycle", "cycle_name", "number", "created_at", "seed", "frame_hash", "groups"]


class SampledMeterSerializer(serializers.ModelSerializer):
    meter = serializers.CharField(source="point.code")
    role = serializers.CharField(help_text="sample, reserve or replaced")
    reserve_order = serializers.IntegerField(source="rank", help_text="0 for one drawn into the sample")

    class Meta:
        model = Pick
        fields = ["meter", "group", "stratum", "role", "weight", "reserve_order", "details"]


class ReplacementSerializer(serializers.ModelSerializer):
    meter = serializers.CharField(source="old.point.code")
    replaced_by = serializers.CharField(source="new.point.code", read_only=True, allow_null=True)

    class Meta:
        model = Replacement
        fields = ["meter", "replaced_by", "reason", "note", "keeps_readings", "from_day", "created_at"]
        read_only_fields = ["created_at"]


class Pages(pagination.PageNumberPagination):
    page_size = 1000


class PlanView(generics.GenericAPIView):
    permission_classes = [api_roles(*STAFF)]
    pagination_class = Pages

    def plans(self) -> QuerySet[Plan]:
        user = self.request.user
        return queries.plans_for(user) if isinstance(user, User) else Plan.objects.none()

    def plan(self) -> Plan:
        return get_object_or_404(self.plans(), pk=self.kwargs["pk"])


class Plans(PlanView, generics.ListAPIView):
    """Sampling plans, newest first. ERO gets those that were submitted."""

    serializer_class = SamplingPlanSerializer

    def get_queryset(self) -> QuerySet[Plan]:
        return self.plans()


class Meters(PlanView, generics.ListAPIView):
    """A plan's sample and reserve as they stand after replacements."""

    serializer_class = SampledMeterSerializer
    queryset = Pick.objects.none()

    def get_queryset(self) -> QuerySet[Pick]:
        return queries.picks_of(self.plan())


class Replace(PlanView, generics.CreateAPIView):
    """Replace a meter with the next in its stratum's reserve. ERO is told at once."""

    permission_classes = [api_roles(Role.DSO)]
    serializer_class = ReplacementSerializer

    def perform_create(self, serializer: Any) -> None:
        details = dict(serializer.validated_data)
        meter = details.pop("old")["point"]["code"]
        if not (pick := self.plan().picks.filter(point__code=meter).first()):
            raise InputError(msg("%(meter)s is not in the sample.", meter=meter), field="meter")
        assert isinstance(self.request.user, User)
        serializer.instance = operations.replace_meter(self.request.user, pick, **details)


urlpatterns = [
    path("sampling/plans/", Plans.as_view(), name="sampling-plans"),
    path("sampling/plans/<int:pk>/meters/", Meters.as_view(), name="sampling-meters"),
    path("sampling/plans/<int:pk>/replacements/", Replace.as_view(), name="sampling-replace"),
]
