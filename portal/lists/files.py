"""A list as a file: all rows that the filters match, in the list's order."""

import uuid
from typing import Any
from urllib.parse import urlencode

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest, HttpResponse, QueryDict

from portal.accounts.models import User
from portal.downloads import File, file_response, table_file
from portal.jobs.files import file_by_job
from portal.lists.records import RecordList, declared_lists

# A longer file is made by a job, which shows its progress.
MOST_ROWS_AT_ONCE = 2_000


def _file(record_list: RecordList, file_format: str) -> File:
    file = table_file(file_format, record_list.file_stem(), [record_list.sheet()], record_list.about_file())
    record_list.log_download()
    return file


def list_file(
    name: str, user_id: int | None, query: dict[str, list[str]], scope: dict[str, Any], file_format: str
) -> File:
    """What a worker does: open the list again as the user who asked for it."""
    user = User.objects.get(pk=user_id) if user_id else AnonymousUser()
    record_list = declared_lists()[name](user, QueryDict(urlencode(query, doseq=True)), **scope)
    return _file(record_list, file_format)


def download(request: HttpRequest, record_list: RecordList, file_format: str) -> HttpResponse:
    record_list.check_filters()
    if record_list.row_count <= MOST_ROWS_AT_ONCE:
        file = _file(record_list, file_format)
        return file_response(file.content, file.name, file.content_type)

    # The progress page adds parameters of its own, and must still be asking for the same file.
    query = {name: values for name, values in record_list.query.lists() if name not in ("made", "progress")}
    return file_by_job(
        request,
        record_list.title,
        list_file,
        # Nothing tells cheaply whether a list has changed, so an earlier file is never given again.
        inputs=uuid.uuid4(),
        name=record_list.name,
        user_id=record_list.user.pk,
        query=query,
        scope=record_list.scope,
        file_format=file_format,
    )
