"""The published profiles, without sign-in."""

from typing import Any

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.profiles import queries
from clp.profiles.calc.tables import COLUMNS
from clp.profiles.models import Publication, Published
from clp.profiles.published_tables import PublishedTable
from clp.profiles.views.public import publication_or_404
from portal.tables.write import CONTENT_TYPES


class VersionQuery(serializers.Serializer):
    version = serializers.IntegerField(min_value=1, required=False, help_text="Default: the latest.")


class TableQuery(VersionQuery):
    year = serializers.IntegerField(
        required=False, help_text="Calendar year to lay on. Default: the cycle's."
    )
    format = serializers.ChoiceField(list(CONTENT_TYPES), default="json")


class GroupSerializer(serializers.Serializer):
    code = serializers.CharField(source="profile.code")
    name = serializers.CharField(source="profile.group.label")
    is_clp = serializers.BooleanField(source="profile.group.is_clp")
    version = serializers.IntegerField(source="publication.number")
    cycle = serializers.CharField(source="profile.build.cycle.name")
    zone = serializers.CharField(source="profile.build.cycle.zone")
    confidence_pct = serializers.FloatField(source="profile.confidence_pct")
    withheld = serializers.CharField(source="why_withheld", allow_null=True)
    partly_withheld = serializers.CharField(source="why_partly_withheld", allow_null=True)
    remark = serializers.CharField()
    url = serializers.SerializerMethodField()

    def get_url(self, entry: Published) -> str:
        return self.context["request"].build_absolute_uri(
            f"{entry.profile.code}/?version={entry.publication.number}"
        )


class PublicationSerializer(serializers.Serializer):
    version = serializers.IntegerField(source="number")
    published_at = serializers.DateTimeField(source="created_at")
    in_force_from = serializers.DateField()
    remark = serializers.CharField()
    why_passed = serializers.CharField(help_text="Why it went out although the checks found errors.")
    manifest = serializers.JSONField()


class RowSerializer(serializers.Serializer):
    """Each table has the fields that apply to it."""

    group = serializers.CharField()
    month = serializers.IntegerField(required=False)
    season = serializers.CharField(required=False)
    day_type = serializers.CharField(required=False, help_text="working, saturday or sunday")
    hour = serializers.IntegerField(required=False, help_text="On the local clock")
    start_utc = serializers.DateTimeField(required=False)
    start_local = serializers.DateTimeField(required=False)
    kwh = serializers.FloatField(allow_null=True)
    normalised_kwh = serializers.FloatField(allow_null=True)
    customers = serializers.IntegerField(required=False)
    low_kwh = serializers.FloatField(required=False, allow_null=True)
    high_kwh = serializers.FloatField(required=False, allow_null=True)
    plain_kwh = serializers.FloatField(
        required=False,
        allow_null=True,
        help_text="The mean without strata. Null where it would give one away.",
    )
    months = serializers.IntegerField(required=False, help_text="Months of the season that have a value")


class ProfileTableSerializer(serializers.Serializer):
    version = serializers.IntegerField()
    in_force_from = serializers.DateField()
    remark = serializers.CharField()
    why_passed = serializers.CharField()
    withheld = serializers.CharField()
    cycle = serializers.CharField()
    cycle_first_day = serializers.DateField()
    zone = serializers.CharField()
    unit = serializers.CharField()
    synthetic = serializers.BooleanField()
    rows = RowSerializer(many=True)


class PublicView(APIView):
    permission_classes = [AllowAny]

    def query(self, serializer: type[serializers.Serializer]) -> dict[str, Any]:
        checked = serializer(data=self.request.query_params)
        checked.is_valid(raise_exception=True)
        return checked.validated_data


class Groups(PublicView):
    @extend_schema(parameters=[VersionQuery], responses=GroupSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The published groups, by code."""
        number = self.query(VersionQuery).get("version")
        publication = publication_or_404(number) if number else queries.latest_publication()
        entries = queries.entries_of(publication) if publication else []
        return Response(GroupSerializer(entries, many=True, context={"request": request}).data)


class Table(PublicView):
    table = "typical-days"

    @extend_schema(
        parameters=[TableQuery],
        responses={
            (200, CONTENT_TYPES["json"]): ProfileTableSerializer,
            (200, "text/csv"): OpenApiTypes.STR,
            (200, CONTENT_TYPES["xlsx"]): OpenApiTypes.BINARY,
        },
    )
    def get(self, request: Request, code: str) -> HttpResponse:
        """A group's typical days, seasons, year (typical days on a calendar) or measured hours."""
        query = self.query(TableQuery)
        publication = publication_or_404(query.get("version"))
        table = PublishedTable(publication.number, [code], self.table, query.get("year"))
        response = table.response(request._request, query["format"])
        if query["format"] == "json":
            del response["Content-Disposition"]
        return response


class Publications(PublicView):
    @extend_schema(responses=PublicationSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Every version with its manifest, newest first."""
        return Response(PublicationSerializer(Publication.objects.all(), many=True).data)


def _route_of(table: str) -> str:
    """The default table is at the profile's own address."""
    if table == Table.table:
        return "profiles/<slug:code>/"
    return f"profiles/<slug:code>/{table}/"


urlpatterns = [
    path("profiles/", Groups.as_view(), name="profiles"),
    *(path(_route_of(table), Table.as_view(table=table), name=f"profile-{table}") for table in COLUMNS),
    path("publications/", Publications.as_view(), name="publications"),
]
