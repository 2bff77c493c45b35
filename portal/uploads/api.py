"""Receipts and withdrawals for programs. Each kind of table is sent to its own route."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.pagination import PageNumberPagination
from rest_framework.response import Response

from portal.accounts.access import api_roles
from portal.accounts.models import User
from portal.uploads import operations, queries
from portal.uploads.models import TableUpload


class TableFigureSerializer(serializers.Serializer):
    name = serializers.CharField(source="label")
    value = serializers.FloatField(allow_null=True)


class TableEffectSerializer(serializers.Serializer):
    changes_anything = serializers.BooleanField()
    figures = TableFigureSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())
    notes = serializers.ListField(child=serializers.CharField())


class TableUploadSerializer(serializers.ModelSerializer):
    state = serializers.CharField(help_text=", ".join(TableUpload.State.values))
    error = serializers.CharField(allow_null=True)
    effect = TableEffectSerializer(allow_null=True)

    class Meta:
        model = TableUpload
        fields = [
            "id",
            "kind",
            "name",
            "sha256",
            "state",
            "job",
            "error",
            "row_count",
            "bad_row_count",
            "effect",
            "repeats",
            "created_at",
            "imported_at",
            "withdrawn_at",
            "withdrawal_reason",
        ]


class TableWithdrawalSerializer(serializers.Serializer):
    reason = serializers.CharField(max_length=2000)


class TablePages(PageNumberPagination):
    page_size = 100


class OwnTables(generics.GenericAPIView):
    permission_classes = [api_roles(*queries.UPLOADERS)]
    serializer_class = TableUploadSerializer

    def get_queryset(self) -> QuerySet[TableUpload]:
        user = self.request.user
        return queries.uploads_for(user) if isinstance(user, User) else TableUpload.objects.none()


class TablesView(OwnTables, generics.ListAPIView):
    """Uploaded tables of every kind, newest first."""

    pagination_class = TablePages


class TableView(OwnTables, generics.RetrieveAPIView):
    """The receipt of an uploaded table: what it changed, and what looked wrong."""


class TableWithdrawalView(OwnTables):
    """Withdraw an imported table. While its state is `withdrawing`, follow its job."""

    @extend_schema(request=TableWithdrawalSerializer, responses=TableUploadSerializer)
    def post(self, request: Any, pk: int) -> Response:
        upload = self.get_object()
        sent = TableWithdrawalSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        withdrawn = operations.withdraw(request.user, upload, sent.validated_data["reason"])
        return Response(TableUploadSerializer(withdrawn).data)


urlpatterns = [
    path("tables/", TablesView.as_view(), name="tables"),
    path("tables/<int:pk>/", TableView.as_view(), name="table"),
    path("tables/<int:pk>/withdrawal/", TableWithdrawalView.as_view(), name="table-withdrawal"),
]
