"""Disputes for a program: the same steps, deadlines and readers as on the pages."""

import math
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import generics, pagination, serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.settlement.formats import LONGEST_TEXT, MOST_KWH
from clp.settlement.models import Dispute
from clp.settlement.operations import disputes as operations
from clp.settlement.queries import access
from clp.settlement.queries import disputes as queries
from clp.settlement.queries.supplier_statements import suppliers_in
from portal.accounts.access import STAFF, api_roles
from portal.accounts.models import Role, User
from portal.errors import InputError
from portal.text import msg


class DisputeSerializer(serializers.ModelSerializer):
    organisation = serializers.CharField(source="organisation.code", help_text="Who raised it.")
    supplier = serializers.CharField(source="supplier.code", help_text="Whose load it is about.")
    state = serializers.CharField(
        source="stage", help_text="waiting, overdue, accepted, refused, with-ero, upheld or rejected"
    )
    last_day_to_refer = serializers.SerializerMethodField()
    decision = serializers.SerializerMethodField(help_text="ERO's reasons, once it has decided.")
    correction = serializers.SerializerMethodField(help_text="The run that followed a dispute that was won.")
    url = serializers.CharField(source="get_absolute_url")

    class Meta:
        model = Dispute
        fields = [
            "id",
            "run",
            "organisation",
            "supplier",
            "claim",
            "claimed_kwh",
            "raised_at",
            "state",
            "answer_due",
            "answer",
            "answered_at",
            "last_day_to_refer",
            "case",
            "decision",
            "correction",
            "url",
        ]

    def get_last_day_to_refer(self, dispute: Dispute) -> date | None:
        return queries.last_day_to_refer(dispute)

    def get_decision(self, dispute: Dispute) -> str | None:
        decision = queries.decision_on(dispute)
        return decision.text if decision else None

    def get_correction(self, dispute: Dispute) -> int | None:
        correction = queries.correction_for(dispute)
        return correction.pk if correction else None


class NewDisputeSerializer(serializers.Serializer):
    run = serializers.IntegerField(min_value=1, max_value=2**31)
    supplier = serializers.SlugField(required=False, help_text="A supplier may leave it out.")
    claim = serializers.CharField(max_length=LONGEST_TEXT, help_text="What is wrong. Name no customer.")
    claimed_kwh = serializers.FloatField(
        required=False,
        allow_null=True,
        min_value=-MOST_KWH,
        max_value=MOST_KWH,
        help_text="Negative if the load should be lower.",
    )

    def validate_claimed_kwh(self, kwh: float | None) -> float | None:
        if kwh is not None and math.isnan(kwh):
            raise serializers.ValidationError(_("Enter a number."))
        return kwh


class DisputeReferralSerializer(serializers.Serializer):
    reasons = serializers.CharField(max_length=LONGEST_TEXT)


class DisputeAnswerSerializer(DisputeReferralSerializer):
    # Text, since a form that leaves out a flag would otherwise refuse the dispute.
    answer = serializers.ChoiceField(["accept", "refuse"])


def _sent(request: Any, serializer: type[serializers.Serializer]) -> dict[str, Any]:
    sent = serializer(data=request.data)
    sent.is_valid(raise_exception=True)
    return sent.validated_data


class DisputePages(pagination.PageNumberPagination):
    page_size = 25


class OwnDisputes(generics.GenericAPIView):
    permission_classes = [api_roles(*STAFF, *queries.DISPUTERS)]
    serializer_class = DisputeSerializer

    def get_queryset(self) -> QuerySet[Dispute]:
        user = self.request.user
        return queries.disputes_for(user) if isinstance(user, User) else Dispute.objects.none()


class DisputesView(OwnDisputes, generics.ListAPIView):
    """Your organisation's disputes, the newest first. The DSO and ERO get all."""

    pagination_class = DisputePages


class DisputeView(OwnDisputes, generics.RetrieveAPIView):
    """One dispute, with the DSO's answer and ERO's decision."""


class NewDisputeView(APIView):
    """Dispute a supplier's load in a released run. The same claim, sent again, gives the same dispute."""

    permission_classes = [api_roles(*queries.DISPUTERS)]

    @extend_schema(request=NewDisputeSerializer, responses={201: DisputeSerializer})
    def post(self, request: Any) -> Response:
        sent = _sent(request, NewDisputeSerializer)
        run = get_object_or_404(access.runs_for(request.user), pk=sent["run"])
        suppliers = suppliers_in(request.user, run)
        if "supplier" in sent:
            suppliers = [supplier for supplier in suppliers if supplier.code == sent["supplier"]]
        if len(suppliers) != 1:
            raise InputError(msg("Name one of your suppliers in this run."), field="supplier")
        dispute = operations.raise_dispute(
            request.user, run, suppliers[0], sent["claim"], sent.get("claimed_kwh")
        )
        return Response(DisputeSerializer(dispute).data, 201)


class DisputeAnswerView(APIView):
    """The DSO's one answer to a dispute."""

    permission_classes = [api_roles(Role.DSO)]

    @extend_schema(request=DisputeAnswerSerializer, responses=DisputeSerializer)
    def post(self, request: Any, pk: int) -> Response:
        dispute = get_object_or_404(queries.disputes_for(request.user), pk=pk)
        sent = _sent(request, DisputeAnswerSerializer)
        operations.answer(request.user, dispute, sent["answer"] == "accept", sent["reasons"])
        return Response(DisputeSerializer(dispute).data)


class DisputeReferralView(APIView):
    """Ask ERO to decide, after a refusal or when the DSO's answer is overdue."""

    permission_classes = [api_roles(*queries.DISPUTERS)]

    @extend_schema(request=DisputeReferralSerializer, responses=DisputeSerializer)
    def post(self, request: Any, pk: int) -> Response:
        dispute = get_object_or_404(queries.disputes_for(request.user), pk=pk)
        operations.refer(request.user, dispute, _sent(request, DisputeReferralSerializer)["reasons"])
        dispute.refresh_from_db()
        return Response(DisputeSerializer(dispute).data)


urlpatterns = [
    path("supplier-loads/disputes/", DisputesView.as_view(), name="disputes"),
    path("supplier-loads/disputes/new/", NewDisputeView.as_view(), name="new-dispute"),
    path("supplier-loads/disputes/<int:pk>/", DisputeView.as_view(), name="dispute"),
    path("supplier-loads/disputes/<int:pk>/answer/", DisputeAnswerView.as_view(), name="dispute-answer"),
    path("supplier-loads/disputes/<int:pk>/refer/", DisputeReferralView.as_view(), name="dispute-referral"),
]
