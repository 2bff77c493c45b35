"""Making a backup while the site runs."""

import io
import os
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import IO

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from portal.backups import postgres
from portal.backups.archive import DUMP, FILES, KEY, MANIFEST, BackupError, Manifest, add, fingerprint
from portal.deployment import env
from portal.files import kept_digests
from portal.jobs.models import ScheduledRun
from portal.jobs.status import BACKUP
from portal.version import code_version

MOST_TRIES = 3
FAULTY_FILES_NAMED = 10


def _add_files(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    for path, sha256 in sorted(kept_digests().items()):
        if default_storage.exists(path):
            with default_storage.open(path) as stored:
                manifest.sha256[FILES + path] = add(archive, FILES + path, stored)
        if manifest.sha256.get(FILES + path) != sha256:
            manifest.faulty_files.append(path)


@transaction.atomic(durable=True)
def _write(file: IO[bytes], with_key: bool) -> Manifest:
    """Write the archive. Its list of files and its dump share one snapshot, and a kept file never changes."""
    with connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        cursor.execute("SELECT pg_export_snapshot()")
        snapshot = cursor.fetchone()[0]
    pg_dump, dump_version = postgres.find_tool("pg_dump", postgres.server_version())
    manifest = Manifest(
        made_at=timezone.now(),
        code_version=code_version(),
        dump_version=dump_version,
        migrations=sorted(MigrationRecorder(connection).applied_migrations()),
        key_fingerprint=fingerprint(str(settings.SECRET_KEY)),
    )
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        _add_files(archive, manifest)
        options = ["--format=custom", "--compress=0", f"--snapshot={snapshot}"]
        with postgres.running(pg_dump, *options, stdout=subprocess.PIPE) as dump:
            assert dump.stdout
            manifest.sha256[DUMP] = add(archive, DUMP, dump.stdout)
        if with_key and not env("SECRET_KEY"):
            manifest.sha256[KEY] = add(archive, KEY, io.BytesIO(str(settings.SECRET_KEY).encode()))
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _write_whole(target: Path, with_key: bool) -> Manifest:
    """Write under another name until the backup is complete. Only its owner can read it."""
    for _ in range(MOST_TRIES):
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".unfinished-") as folder:
            draft = Path(folder) / target.name
            draft.touch(0o600)
            with draft.open("wb") as file:
                manifest = _write(file, with_key)
                file.flush()
                os.fsync(file.fileno())
            # A file that a user discarded meanwhile is in the snapshot but not in the storage.
            if set(manifest.faulty_files) <= set(kept_digests()):
                draft.rename(target)
                return manifest
    raise BackupError("Uploads were being removed during each try. Try again.")


def make_backup(target: Path, *, with_key: bool = True) -> Manifest:
    """Write a backup to a new file, and note the outcome for the status page."""
    if target.exists():
        raise BackupError(f"{target} exists already.")
    if not MigrationRecorder(connection).has_table():
        raise BackupError("This database is empty. Check NGARKESA_HOME or DATABASE_URL.")
    run = {"started_at": timezone.now(), "error": "The backup was interrupted."}
    try:
        manifest = _write_whole(target, with_key)
        faulty_paths = manifest.faulty_files[:FAULTY_FILES_NAMED]
        run["error"] = ", ".join(f"{path} is lost or changed" for path in faulty_paths)
    except Exception as error:
        run["error"] = str(error)
        raise
    finally:
        ScheduledRun.objects.update_or_create(name=BACKUP, defaults=run | {"finished_at": timezone.now()})
    return manifest
