"""The receipt of an upload, read while its job is ending."""

import pytest
from django.core.files.base import ContentFile
from django.db import connection

from clp.metering.models import Upload
from clp.metering.operations import uploads
from tests.clp.metering.support import HOME, file_of, homes
from tests.support import run_jobs

pytestmark = pytest.mark.django_db


def test_a_job_that_ends_while_the_page_is_made_leaves_a_page_that_loads_again(client_as):
    homes("A")
    dso = client_as("dso")
    file = ContentFile(file_of(0, {"A": HOME}).encode(), "readings.csv")
    upload = uploads.start(uploads.receive(dso.user, [file], "page"))
    waiting_work = [run_jobs]

    def end_the_job_once_the_upload_is_read(execute, sql, *arguments):
        rows = execute(sql, *arguments)
        if waiting_work and f'FROM "{Upload._meta.db_table}"' in sql:
            waiting_work.pop()()
        return rows

    with connection.execute_wrapper(end_the_job_once_the_upload_is_read):
        page = dso.get(upload.get_absolute_url())

    assert Upload.objects.get(pk=upload.pk).job.status == "done"
    assert "data-progress-url" in page.text
    assert "data-progress-url" not in dso.get(upload.get_absolute_url()).text
