"""A person at the upload pages."""

from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from portal.uploads.models import TableUpload
from tests.support import run_jobs

FILES = Path(__file__).parent / "files"


def as_file(content, name="file.csv"):
    return SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)


def _settled(upload):
    run_jobs()
    upload.refresh_from_db()
    return upload


def preview(client, url, content, file_name="file.csv", **fields):
    response = client.post(url, {"file": as_file(content, file_name), "preview": "1", **fields})
    assert response.status_code == 302, response.context["form"].errors
    upload = _settled(TableUpload.objects.first())
    assert client.get(response["Location"]).status_code == 200
    return upload


def act(client, upload, action, **fields):
    response = client.post(reverse(f"uploads:{action}", args=[upload.pk]), fields)
    assert response.status_code == 302, response.context["form"].errors
    assert client.get(_settled(upload).get_absolute_url()).status_code == 200
    return upload


def confirm(client, upload):
    return act(client, upload, "import", seen=upload.effect.digest, take_the_rest="on", is_checked="on")


def imported(client, url, content, file_name="file.csv", **fields):
    upload = preview(client, url, content, file_name, **fields)
    assert upload.state == "ready", upload.error
    assert confirm(client, upload).state == "imported", upload.error
    return upload


def withdraw(client, upload):
    assert act(client, upload, "withdraw", reason="The wrong file").state == "withdrawn"


def figures(upload):
    return {str(figure.label): figure.value for figure in upload.effect.figures}


def warnings(upload):
    return " ".join(map(str, upload.effect.warnings))


def listed(upload, title):
    [listing] = [listing for listing in upload.effect.listings if str(listing.title).startswith(title)]
    return [
        [cell if isinstance(cell, int | float | None) else str(cell) for cell in row] for row in listing.rows
    ]


def bad_rows(upload):
    return {row.number: " ".join(map(str, row.causes)) for row in upload.bad_rows.all()}
