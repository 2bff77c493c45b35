"""Responses that the browser saves and never runs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from portal.tables.write import CONTENT_TYPES, Sheet, export


def safe_name(name: str) -> str:
    return re.sub(r"[^\w.()+ -]+", "_", name).strip(". ")[-150:] or "file"


def file_response(content: bytes, name: str, content_type: str = "application/octet-stream") -> HttpResponse:
    disposition = content_disposition_header(True, safe_name(name))
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": str(disposition)})


def table_response(
    file_format: str, stem: str, sheets: Sequence[Sheet], about: Mapping[str, Any] | None = None
) -> HttpResponse:
    return file_response(
        export(file_format, sheets, about), f"{stem}.{file_format}", CONTENT_TYPES[file_format]
    )
