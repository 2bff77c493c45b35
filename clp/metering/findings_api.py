"""Findings on readings, and staff's decisions on them, by token."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.metering.models import Finding
from clp.metering.operations import holds
from clp.metering.operations.edits import clear_findings
from clp.metering.operations.looks import log_list
from clp.metering.queries import findings
from clp.metering.queries.board import open_findings
from portal.accounts.access import STAFF, api_roles
from portal.accounts.models import Role

ACTIONS = {"accept": holds.accept, "hold": holds.hold, "clear": clear_findings}


class ReadingsFindingSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    meter = serializers.CharField(source="point.code")
    code = serializers.CharField(
        help_text="held, implausible, high-days, spike, stuck, zero-days, or a file's"
    )
    message = serializers.CharField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    kwh = serializers.FloatField(allow_null=True, help_text="The energy at stake.")
    touches_a_result = serializers.BooleanField(source="is_touching")


class ReadingsFindingsQuery(serializers.Serializer):
    meter = serializers.CharField(required=False, source="point__code")
    code = serializers.CharField(required=False)


@extend_schema(parameters=[ReadingsFindingsQuery])
class OpenFindings(generics.ListAPIView):
    """The open findings on readings: first those that touch a result, then by the energy at stake."""

    permission_classes = [api_roles(*STAFF)]
    serializer_class = ReadingsFindingSerializer
    queryset = Finding.objects.none()

    def get_queryset(self) -> QuerySet[Finding]:
        checked = ReadingsFindingsQuery(data=self.request.query_params)
        checked.is_valid(raise_exception=True)
        listed = open_findings().filter(**checked.validated_data)
        log_list(self.request.user, listed.values_list("point", flat=True))  # type: ignore[arg-type]
        return findings.by_weight(listed, findings.uses_behind(listed))


class ReadingsDecisionSerializer(serializers.Serializer):
    action = serializers.ChoiceField(list(ACTIONS))
    findings = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62), min_length=1
    )
    note = serializers.CharField(max_length=2000)


class SettledFindingsSerializer(serializers.Serializer):
    settled = serializers.IntegerField()


class Decisions(APIView):
    permission_classes = [api_roles(Role.DSO)]

    @extend_schema(request=ReadingsDecisionSerializer, responses=SettledFindingsSerializer)
    def post(self, request: Any) -> Response:
        """Accept held or implausible readings as true, hold implausible ones, or clear other findings."""
        checked = ReadingsDecisionSerializer(data=request.data)
        checked.is_valid(raise_exception=True)
        data = checked.validated_data
        selected = open_findings().filter(pk__in=data["findings"])
        return Response({"settled": ACTIONS[data["action"]](request.user, selected, data["note"])})
