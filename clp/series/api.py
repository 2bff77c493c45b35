"""What the API routes of system load and of weather share."""

from collections.abc import Sequence
from typing import Any

from django.core.files import File
from django.http import HttpResponse, QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from clp.series.models import StoredResult
from clp.series.reading import rows_as_file
from portal.downloads import table_response
from portal.errors import InputError
from portal.tables.write import Sheet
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


class BuildRunSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    build = serializers.IntegerField(source="build_id")
    cycle = serializers.CharField(source="build.cycle.name")
    created_at = serializers.DateTimeField(source="calculation.created_at")


def sent(serializer: SentTable) -> tuple[File, dict[str, Any]]:
    """The file, and the other values that came with it."""
    serializer.is_valid(raise_exception=True)
    options = dict(serializer.validated_data)
    file = options.pop("file", None)
    rows = options.pop("rows", None)
    if bool(file) == bool(rows):
        raise InputError(msg("Send either a file or rows."), field="file")
    return file or rows_as_file(rows), options


def run_response(query: QueryDict, stem: str, run: StoredResult, sheets: Sequence[Sheet]) -> HttpResponse:
    """Send the `table` of a result that the query asks for, in its `format`. A workbook holds all tables."""
    by_name = {sheet.name: sheet for sheet in sheets}
    file_format = query.get("format", "json")
    table = query.get("table", sheets[0].name)
    if table not in by_name:
        raise InputError(
            msg("Choose one of these tables: %(names)s.", names=", ".join(by_name)), field="table"
        )
    calculation = run.calculation
    about = {
        **calculation.inputs,
        "made_at": calculation.created_at,
        "code_version": calculation.code_version,
    }
    finding_rows = [list(finding.worded().values()) for finding in run.findings]
    findings = Sheet("findings", ["code", "severity", "message"], finding_rows)
    if file_format == "xlsx":
        return table_response(file_format, stem, [*sheets, findings], about)
    return table_response(file_format, f"{stem}-{table}", [by_name[table], findings], about)
