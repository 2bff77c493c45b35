"""Uploads that meet a full disk: while they are received, while they are kept, and while they are stored."""

import os
import shutil
from contextlib import contextmanager

from django.core.files.base import ContentFile
from django.urls import reverse

from clp.metering.models import Upload
from clp.metering.operations import uploads
from portal.jobs.queries import wait_for
from scripts.drills.scene import HOUSEHOLDS, done, readings

SAID = "disk is full"


@contextmanager
def filled(folder, left_bytes):
    assert os.path.ismount(folder)
    filler = folder / "filler"
    with filler.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(folder).free - left_bytes)
    try:
        yield
    finally:
        filler.unlink()


def run(scene):
    temporary, storage = scene.rig.folder / "tmp", scene.rig.folder / "data/files"
    small, large = (
        readings(["H1"], "2024-01-01", "2024-01-02"),
        readings(HOUSEHOLDS, "2024-02-01", "2025-01-01"),
    )
    both = [("exports", ("small.csv", small)), ("exports", ("large.csv", large))]

    def traces():
        files = {path for folder in (temporary, storage) for path in folder.rglob("*") if path.is_file()}
        return files, Upload.objects.count()

    before = traces()
    for name, folder in {"temporary folder": temporary, "storage": storage}.items():
        with filled(folder, 2**20):
            page = scene.request("POST", reverse("metering:new-upload"), scene.dso, files=both)
            answer = scene.post_readings("large.csv", large)
        assert SAID in page.text, page.status_code
        assert (answer.status_code, SAID in answer.json()["detail"]) == (507, True), answer.text
        assert traces() == before, traces()
        print(f"ok  {name} full during an upload: page and API say so, and no file or row is left")

    received = uploads.receive(scene.dso, [ContentFile(large, "large.csv")], "page")
    with filled(scene.rig.folder / "database", 0):
        job = wait_for(uploads.start(received).job)
    assert SAID in scene.request("GET", job.get_absolute_url(), scene.dso).text, (job.status, job.error)
    assert scene.request("POST", reverse("jobs:retry", args=[job.pk]), scene.dso).status_code == 302
    done(job)
    print("ok  database's disk full during an import: the job fails and says so, and “Try again” works")
    received.refresh_from_db()
    assert received.counts["new"] == large.count(b"\n") - 1
    again = Upload.objects.get(pk=scene.post_readings("large.csv", large).json()["id"])
    done(again.job)
    again.refresh_from_db()
    assert received.pk in (again.pk, again.repeats_id)
    print("ok  with room again the file is stored whole, and once")
