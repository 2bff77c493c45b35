"""Responses that the browser saves and never runs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from portal.tables.write import CONTENT_TYPES, Sheet, export


class File(NamedTuple):
    name: str
    content: bytes
    content_type: str = "application/octet-stream"


def safe_name(name: str) -> str:
    return re.sub(r"[^\w.()+ -]+", "_", name).strip(". ")[-150:] or "file"


def file_response(content: bytes, name: str, content_type: str = "application/octet-stream") -> HttpResponse:
    disposition = content_disposition_header(True, safe_name(name))
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": str(disposition)})


def table_file(
    file_format: str, stem: str, sheets: Sequence[Sheet], about: Mapping[str, Any] | None = None
) -> File:
    content = export(file_format, sheets, about)
    return File(f"{stem}.{file_format}", content, CONTENT_TYPES[file_format])


def table_response(
    file_format: str, stem: str, sheets: Sequence[Sheet], about: Mapping[str, Any] | None = None
) -> HttpResponse:
    file = table_file(file_format, stem, sheets, about)
    return file_response(file.content, file.name, file.content_type)
