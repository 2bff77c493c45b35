import errno
import hashlib
import os
from io import StringIO

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.files.uploadhandler import TemporaryFileUploadHandler
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse

from clp.metering.models import Upload
from clp.metering.operations import uploads
from clp.settlement.operations import batches
from clp.weather.operations import upload_weather
from portal.calendar.upload_kinds import HOLIDAY_FILE
from portal.files import kept_models, stored_digest
from portal.models import RedactedCopy
from portal.uploads.operations import import_at_once
from tests.clp.settlement.support import BILLS, send_system_load
from tests.clp.support import done, load_register
from tests.operations.storage import Remote
from tests.support import make_user

pytestmark = pytest.mark.django_db
READINGS = b"meter,start,kWh\n" + b"".join(b"H1,2025-01-01 %02d:00,1.5\n" % hour for hour in range(24))
FULL = OSError(errno.ENOSPC, "No space left on device")


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_every_kind_of_upload_works_on_a_storage_without_paths(remote):
    dso = make_user("dso")
    load_register("meter,tariff_group,annual_kwh\nH1,5,4000")
    upload = uploads.deliver(dso, ContentFile(READINGS, "readings.csv"), "api")[0]
    done(upload.job)
    bills = ContentFile(f"{BILLS}H1,2025-01-01,2025-01-31,300".encode(), "bills.csv")
    done(batches.receive(dso, "bills", bills).job)
    send_system_load("2025-01-01", "2025-01-02")
    weather = "time_utc,temperature_c\n" + "".join(f"2025-01-01T{hour:02}:00,3\n" for hour in range(24))
    upload_weather(dso, ContentFile(weather.encode(), "weather.csv"), "Prishtina")

    assert Upload.objects.get().counts["new"] == 24
    with pytest.raises(NotImplementedError):
        default_storage.path("anything")
    import_at_once(dso, HOLIDAY_FILE, ContentFile(b"date\n2030-01-01\n", "days.csv"), {"name": "Own"})
    for model in set(kept_models()) - {RedactedCopy}:
        kept = model.standing().get()
        assert stored_digest(kept.path) == kept.sha256
        assert b"".join(kept.response().streaming_content) == (remote / kept.path).read_bytes()


def test_a_file_of_many_chunks_is_kept_whole_with_its_sha256(monkeypatch):
    monkeypatch.setattr("portal.files.CHUNK_BYTES", 7)
    kept = uploads.receive(None, [ContentFile(READINGS, "a.csv")], "api").files.get()
    assert kept.sha256 == hashlib.sha256(READINGS).hexdigest()
    assert b"".join(kept.response().streaming_content) == READINGS


def two_files():
    return {"exports": [SimpleUploadedFile("a.csv", READINGS), SimpleUploadedFile("b.csv", READINGS)]}


@pytest.fixture
def room_for_one(remote, monkeypatch):
    save = Remote._save

    def half_saved(self, name, content):
        name = save(self, name, content)
        if len(files_in(remote)) > 1:
            raise FULL
        return name

    monkeypatch.setattr(Remote, "_save", half_saved)


def test_a_storage_that_fills_up_keeps_no_part_of_the_upload(client_as, remote, room_for_one):
    page = client_as("dso").post(reverse("metering:new-upload"), two_files())
    assert "disk is full" in page.text
    assert not files_in(remote)
    assert not Upload.objects.exists()


def test_a_machine_is_not_told_that_its_file_is_wrong(client_as, room_for_one):
    default_storage.save("other", ContentFile(b"x"))
    answer = client_as("dso").post(
        "/api/v1/readings/uploads/", {"file": SimpleUploadedFile("a.csv", READINGS)}
    )
    assert answer.status_code == 507


def test_a_disk_that_fills_while_a_file_arrives_gives_a_clear_page(db, settings, tmp_path, monkeypatch):
    def full(*_):
        raise FULL

    settings.FILE_UPLOAD_MAX_MEMORY_SIZE, settings.FILE_UPLOAD_TEMP_DIR = 0, tmp_path
    monkeypatch.setattr(TemporaryFileUploadHandler, "receive_data_chunk", full)
    client = Client(enforce_csrf_checks=True, raise_request_exception=False)
    client.force_login(make_user("dso"))
    client.get(reverse("metering:new-upload"))
    page = client.post(reverse("metering:new-upload"), two_files())
    assert (page.status_code, "The disk is full" in page.text) == (507, True)
    assert not files_in(tmp_path)


def test_checkfiles_finds_damage_and_removes_only_old_strays(remote):
    kept = uploads.receive(None, [ContentFile(READINGS, "a.csv")], "api").files.get()
    for name in ("old", "new"):
        default_storage.save(f"metering/{name}", ContentFile(b"x"))
    for path in ("metering/old", kept.path):
        os.utime(remote / path, (0, 0))
    call_command("checkfiles", "--remove-strays", stdout=(said := StringIO()))
    assert said.getvalue() == "Stray: metering/new\nRemoved: metering/old\nAll 1 files are whole.\n"
    (remote / kept.path).write_bytes(b"other")
    with pytest.raises(CommandError, match=kept.path):
        call_command("checkfiles")
