from typing import Any

from django.db.models import QuerySet
from django.urls import path
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from portal.accounts.access import api_roles
from portal.casework.models import Case, Document, Version
from portal.casework.obligations import STATES, Duty, duties_for
from portal.casework.queries import CASE_ROLES, cases_for


class CaseDocumentSerializer(serializers.ModelSerializer):
    url = serializers.CharField(source="get_absolute_url")

    class Meta:
        model = Document
        fields = ["name", "size_bytes", "sha256", "confidential", "url"]


class CaseFindingSerializer(serializers.Serializer):
    code = serializers.CharField()
    severity = serializers.CharField()
    message = serializers.CharField()


class CaseVersionSerializer(serializers.ModelSerializer):
    late = serializers.BooleanField(source="is_late")
    findings = CaseFindingSerializer(many=True)
    documents = CaseDocumentSerializer(many=True)

    class Meta:
        model = Version
        fields = ["number", "submitted_at", "late", "note", "findings", "documents", "code_version"]


class CaseSerializer(serializers.ModelSerializer):
    reference = serializers.CharField()
    title = serializers.CharField()
    organisation = serializers.CharField(source="organisation.code")
    url = serializers.CharField(source="get_absolute_url")

    class Meta:
        model = Case
        fields = [
            "id",
            "reference",
            "kind",
            "key",
            "title",
            "organisation",
            "state",
            "waits_for",
            "due",
            "url",
        ]


class CaseDetailSerializer(CaseSerializer):
    versions = CaseVersionSerializer(many=True)

    class Meta(CaseSerializer.Meta):
        fields = [*CaseSerializer.Meta.fields, "versions"]


class CasesView(generics.ListAPIView):
    """Your organisation's cases; for ERO, all that were submitted."""

    permission_classes = [api_roles(*CASE_ROLES)]
    serializer_class = CaseSerializer

    def get_queryset(self) -> QuerySet[Case]:
        return cases_for(self.request.user)


class CaseView(generics.RetrieveAPIView):
    """A case with its submitted versions and their automatic checks."""

    permission_classes = [api_roles(*CASE_ROLES)]
    serializer_class = CaseDetailSerializer

    def get_queryset(self) -> QuerySet[Case]:
        return cases_for(self.request.user).prefetch_related("versions__documents")


class DutySerializer(serializers.Serializer):
    title = serializers.CharField()
    article = serializers.CharField()
    holder = serializers.CharField()
    due = serializers.DateField(allow_null=True)
    done_on = serializers.DateField(allow_null=True)
    state = serializers.SerializerMethodField(help_text=", ".join(STATES))

    def get_state(self, duty: Duty) -> str:
        return duty.state_on(timezone.localdate())


class ObligationsView(APIView):
    permission_classes = [api_roles(*CASE_ROLES)]

    @extend_schema(responses=DutySerializer(many=True))
    def get(self, request: Any) -> Response:
        """Your duties and deadlines, the most urgent first; for ERO, everyone's."""
        return Response(DutySerializer(duties_for(request.user, timezone.localdate()), many=True).data)


urlpatterns = [
    path("cases/", CasesView.as_view(), name="cases"),
    path("cases/<int:pk>/", CaseView.as_view(), name="case"),
    path("obligations/", ObligationsView.as_view(), name="obligations"),
]
