"""Readings in, by token; and one meter's readings out, for staff."""

from dataclasses import fields
from datetime import date, timedelta
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.response import Response
from rest_framework.views import APIView

from clp.metering import findings_api
from clp.metering.calc.spans import Channel
from clp.metering.models import Format, Upload
from clp.metering.operations.edits import log_read
from clp.metering.operations.uploads import confirm, deliver
from clp.metering.queries.meters import meter_period
from clp.metering.reader import UNITS, Options, Question
from clp.register.forms import within_years
from clp.register.models import Point
from portal.accounts.access import STAFF, api_roles
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight


def _entries(help_text: str) -> serializers.ListField:
    return serializers.ListField(
        child=serializers.CharField(max_length=400), required=False, help_text=help_text
    )


class DeliverySerializer(serializers.Serializer):
    """Options that are left out come from the named format, else from a saved one with the same header."""

    file = serializers.FileField()
    format = serializers.SlugRelatedField(slug_field="name", queryset=Format.objects.all(), required=False)
    zone = serializers.CharField(required=False, max_length=60)
    file_zone = serializers.CharField(required=False, max_length=60)
    stamps = serializers.ChoiceField(["start", "end"], required=False)
    unit = serializers.ChoiceField(UNITS, required=False)
    column = serializers.CharField(required=False, max_length=300)
    date_order = serializers.ChoiceField(["dmy", "mdy", "ymd"], required=False)
    meter = serializers.CharField(required=False, max_length=100)
    meter_column = serializers.CharField(required=False, max_length=300)
    decimal = serializers.ChoiceField(["point", "comma"], required=False)
    cumulative = serializers.BooleanField(default=None, allow_null=True)
    signed = serializers.BooleanField(default=None, allow_null=True, help_text="Negative values are export.")
    map = _entries("Roles of columns, each like `4=import kWh`.")
    status = _entries("Meanings of statuses, each like `8=estimated`.")
    code = _entries("Meanings of channels' codes and sheets' names, each like `eltm=export`.")
    per_file = serializers.JSONField(
        binary=True,
        required=False,
        help_text='Answers for single files of a ZIP, like {"b.csv": {"unit": "Wh"}}.',
    )
    skip_bad_rows = serializers.BooleanField(default=False)
    secondary = serializers.BooleanField(default=False)
    by_hand = serializers.BooleanField(default=False)


class ReadingsUploadSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    status = serializers.CharField(
        source="job.status", default="open", help_text="queued, running, done, refused or failed"
    )
    error = serializers.CharField(source="job.error", allow_null=True)
    problems = serializers.ListField(source="job.problems", child=serializers.CharField(), default=list)
    answers = serializers.SerializerMethodField(
        help_text="If the error is a question: send the file again with one of these options and values."
    )
    new = serializers.IntegerField(source="counts.new", allow_null=True)
    same = serializers.IntegerField(source="counts.same", allow_null=True)
    corrected = serializers.IntegerField(source="counts.changed", allow_null=True)
    held_days = serializers.IntegerField(source="counts.held_days", allow_null=True)
    awaits_confirmation = serializers.BooleanField(
        source="is_doubted",
        help_text="`error` asks about the unit or clock. Send it with other options, or confirm.",
    )
    repeats = serializers.IntegerField(source="repeats_id", allow_null=True)
    notes = serializers.ListField(child=serializers.CharField())
    skipped = serializers.ListField(child=serializers.CharField())

    def get_answers(self, upload: Upload) -> list[dict[str, Any]]:
        question = upload.job and Question.from_message(upload.job.error)
        if not question:
            return []
        return [answer._asdict() for answer in question.answers]


class Deliveries(APIView):
    permission_classes = [api_roles(Role.DSO)]
    parser_classes = [MultiPartParser]

    @extend_schema(
        request=DeliverySerializer, responses={200: ReadingsUploadSerializer, 202: ReadingsUploadSerializer}
    )
    def post(self, request: Any) -> Response:
        """Queue a meter file (202). Safe to repeat: the same file gives its first upload again (200)."""
        checked = DeliverySerializer(data=request.data)
        checked.is_valid(raise_exception=True)
        data = checked.validated_data
        given = {
            field.name: data[field.name]
            for field in fields(Options)
            if data.get(field.name) not in (None, [])
        }
        details = {name: data[name] for name in ("secondary", "by_hand")}
        upload, is_new = deliver(
            request.user, data["file"], Upload.Source.API, data.get("format"), given, **details
        )
        return Response(ReadingsUploadSerializer(upload).data, 202 if is_new else 200)


class Delivery(generics.RetrieveAPIView):
    """What became of an upload."""

    permission_classes = [api_roles(*STAFF)]
    serializer_class = ReadingsUploadSerializer
    queryset = Upload.objects.select_related("job")


class Confirmation(APIView):
    permission_classes = [api_roles(Role.DSO)]

    @extend_schema(request=None, responses={202: ReadingsUploadSerializer})
    def post(self, request: Any, pk: int) -> Response:
        """Say that an upload which waits with a question about its unit or clock is right as it is."""
        upload = confirm(request.user, get_object_or_404(Upload, pk=pk))
        return Response(ReadingsUploadSerializer(upload).data, 202)


class ReadingsQuery(serializers.Serializer):
    meter = serializers.CharField()
    first_day = serializers.DateField()
    days = serializers.IntegerField(min_value=1, max_value=366, default=1)
    channel = serializers.ChoiceField([channel.name.lower() for channel in Channel], default="active_import")

    def validate_first_day(self, day: date) -> date:
        within_years(day)
        return day


class ReadingSerializer(serializers.Serializer):
    start_utc = serializers.DateTimeField()
    minutes = serializers.IntegerField()
    raw_kwh = serializers.FloatField(allow_null=True)
    kwh = serializers.FloatField(allow_null=True)
    status = serializers.CharField(help_text="measured, estimated, edited, excluded, held, filled or missing")


class MeterReadings(APIView):
    permission_classes = [api_roles(*STAFF)]

    @extend_schema(parameters=[ReadingsQuery], responses=ReadingSerializer(many=True))
    def get(self, request: Any) -> Response:
        """One meter's intervals on some of Kosovo's days, as received and as used."""
        checked = ReadingsQuery(data=request.query_params)
        checked.is_valid(raise_exception=True)
        data = checked.validated_data
        point = get_object_or_404(Point, code=data["meter"])
        log_read(request.user, point, data["first_day"])
        start = local_midnight(data["first_day"], KOSOVO_ZONE)
        end = local_midnight(data["first_day"] + timedelta(days=data["days"]), KOSOVO_ZONE)
        period = meter_period(point.pk, start, end, Channel[data["channel"].upper()])
        return Response(period.sheet().records())


urlpatterns = [
    path("readings/", MeterReadings.as_view(), name="readings"),
    path("readings/uploads/", Deliveries.as_view(), name="readings-uploads"),
    path("readings/uploads/<int:pk>/", Delivery.as_view(), name="readings-upload"),
    path("readings/uploads/<int:pk>/confirm/", Confirmation.as_view(), name="readings-confirm"),
    path("readings/findings/", findings_api.OpenFindings.as_view(), name="readings-findings"),
    path("readings/findings/decisions/", findings_api.Decisions.as_view(), name="readings-decisions"),
]
