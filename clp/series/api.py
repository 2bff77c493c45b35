from typing import Any

from django.core.files import File
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from clp.series.reading import rows_as_file
from portal.errors import InputError
from portal.text import msg

FORMAT = OpenApiParameter("format", str, enum=["json", "csv", "xlsx"], default="json")
PERIOD = [
    OpenApiParameter("first_day", OpenApiTypes.DATE, description="By default 27 days before last_day."),
    OpenApiParameter("last_day", OpenApiTypes.DATE, description="By default the last day with values."),
]
TABLE = {200: OpenApiTypes.OBJECT}


class SentTable(serializers.Serializer):
    file = serializers.FileField(required=False, help_text="A CSV or XLSX file, as on the upload page.")
    rows = serializers.ListField(
        child=serializers.DictField(),
        required=False,
        help_text="In place of a file: objects with its columns. Errors count the first as row 2.",
    )


class LayerSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    sha256 = serializers.CharField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    notes = serializers.ListField(child=serializers.CharField())


def sent(serializer: SentTable) -> tuple[File, dict[str, Any]]:
    """The file, and the other values that came with it."""
    serializer.is_valid(raise_exception=True)
    options = dict(serializer.validated_data)
    file, rows = options.pop("file", None), options.pop("rows", None)
    if bool(file) == bool(rows):
        raise InputError(msg("Send either a file or rows."), field="file")
    return file or rows_as_file(rows), options
