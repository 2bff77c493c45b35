import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from io import StringIO

import pytest
from django.core.files.base import ContentFile
from django.core.management import CommandError, call_command
from django.db import connection

from clp.metering.models import UploadFile
from clp.metering.operations import uploads
from portal.backups import making
from portal.backups.archive import checked_manifest
from portal.home import secret_key
from portal.jobs.models import ScheduledRun
from tests.clp.support import build, publish, synthetic_cycle
from tests.support import ngarkesa


def receive():
    return uploads.receive(None, [ContentFile(b"meter,start,kWh\n", "a.csv")], "api")


def back_up(target, *options):
    call_command("backup", target, *options, stdout=StringIO())
    return target


def rewritten(backup, target, change):
    with zipfile.ZipFile(backup) as old, zipfile.ZipFile(target, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        change(members)
        for name, content in members.items():
            new.writestr(name, content)
    return target


def test_after_a_restore_into_an_empty_home_every_publication_verifies(transactional_db, remote, tmp_path):
    cycle = synthetic_cycle(count=200, meters_a_group=2)
    publish(build(cycle), remark="First.")
    publish(build(cycle), date(2025, 6, 1), remark="Second.")
    backup, home = back_up(tmp_path / "backup.zip"), tmp_path / "home"
    assert backup.stat().st_mode & 0o777 == 0o600

    restored = ngarkesa("restore", backup, NGARKESA_HOME=str(home))
    assert restored.returncode == 0, restored.stderr
    assert (
        ngarkesa("verify", NGARKESA_HOME=str(home)).stdout
        == "Version 1 is the same.\nVersion 2 is the same.\n"
    )
    (original,) = remote.glob("*/*")
    assert (home / "files" / original.relative_to(remote)).read_bytes() == original.read_bytes()
    assert (home / "secret-key").read_text() == secret_key()


def test_what_is_refused_leaves_the_home_as_it_was(transactional_db, remote, tmp_path, monkeypatch):
    def later_release(members):
        manifest = json.loads(members["manifest.json"])
        manifest["migrations"].append(["metering", "9999_later"])
        members["manifest.json"] = json.dumps(manifest)

    def refusal(backup):
        with pytest.raises(CommandError) as refused:
            call_command("restore", backup)
        return str(refused.value)

    member = f"files/{receive().files.get().path}"
    backup, keyless = back_up(tmp_path / "backup.zip"), back_up(tmp_path / "keyless.zip", "--without-key")
    with pytest.raises(CommandError, match="exists already"):
        back_up(backup)
    home, other, whole = tmp_path / "home", tmp_path / "other.zip", backup.read_bytes()
    monkeypatch.setenv("NGARKESA_HOME", str(home))

    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(8) + whole[middle + 8 :]):
        other.write_bytes(content)
        assert "damaged" in refusal(other)
    assert "damaged" in refusal(rewritten(backup, other, lambda members: members.pop(member)))
    assert "damaged" in refusal(rewritten(backup, other, lambda members: members.update({member: b"x"})))
    assert "later release" in refusal(rewritten(backup, other, later_release))
    assert "holds no secret key" in refusal(keyless)
    monkeypatch.setenv("NGARKESA_SECRET_KEY", "another")
    assert "not the key" in refusal(backup)
    monkeypatch.delenv("NGARKESA_SECRET_KEY")
    assert "database is not empty" in refusal(backup)
    assert not home.exists()
    home.mkdir()
    (home / "notes.txt").touch()
    assert "is not empty: it holds notes.txt" in refusal(backup)


def test_a_backup_is_of_one_moment_while_uploads_come_and_go(transactional_db, remote, tmp_path, monkeypatch):
    def elsewhere(change):
        with ThreadPoolExecutor() as pool:
            pool.submit(lambda: (change(), connection.close())).result()

    def interrupted(archive, manifest):
        elsewhere(changes.pop(0))
        add_files(archive, manifest)

    stays, goes, add_files = receive(), receive(), making._add_files
    changes = [lambda: uploads.discard(goes), receive]
    monkeypatch.setattr(making, "_add_files", interrupted)
    backup = back_up(tmp_path / "backup.zip")
    paths = set(UploadFile.objects.values_list("path", flat=True))
    dump = zipfile.ZipFile(backup).read("database.dump")
    assert len(paths) == 2
    assert [path for path in paths if path.encode() in dump] == [stays.files.get().path]
    assert list(checked_manifest(backup).files) == [stays.files.get().path]


def test_a_lost_file_is_reported_and_the_rest_is_still_saved(transactional_db, remote, tmp_path):
    (lost := receive().files.get()).remove()
    with pytest.raises(CommandError, match=lost.path):
        back_up(tmp_path / "backup.zip")
    assert checked_manifest(tmp_path / "backup.zip").faulty_files == [lost.path]
    assert lost.path in ScheduledRun.objects.get(name="backup").error
