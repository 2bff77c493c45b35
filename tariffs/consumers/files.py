"""A model's tables as a file, for its page and the API."""

from datetime import date

from django.http import HttpRequest, HttpResponse

from portal.downloads import File, file_response, table_file
from portal.jobs.files import file_by_job
from portal.text import msg
from tariffs.consumers.models import TypeModel
from tariffs.consumers.queries.readings import year_from
from tariffs.consumers.queries.sheets import about, sheets_of


def model_file(model_id: int, year: int, table: str | None, file_format: str) -> File:
    """One table or, without `table`, all. A CSV holds only the first."""
    stored = TypeModel.objects.get(pk=model_id)
    sheets = sheets_of(stored, year)
    chosen = [sheets[table]] if table else list(sheets.values())
    return table_file(file_format, f"{stored} v{stored.version}", chosen, about(stored))


def model_response(
    request: HttpRequest, stored: TypeModel, year: int, table: str | None, file_format: str
) -> HttpResponse:
    """The caller has checked that the user may see the model. A job makes the workbook."""
    if file_format != "xlsx":
        file = model_file(stored.pk, year, table, file_format)
        return file_response(file.content, file.name, file.content_type)
    day_types = year_from(date(year, 1, 1)).day_type.tobytes()
    return file_by_job(
        request,
        msg("Type consumer “%(name)s”", name=str(stored)),
        model_file,
        inputs=(about(stored), day_types),
        model_id=stored.pk,
        year=year,
        table=table,
        file_format=file_format,
    )
