"""Restoring into an empty installation. Nothing is written until every check has passed."""

import shutil
import subprocess
import zipfile
from contextlib import ExitStack
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from portal.backups import postgres
from portal.backups.archive import DUMP, FILES, KEY, BackupError, Manifest, checked_manifest, fingerprint
from portal.deployment import env
from portal.embedded.keeper import ensure_servers
from portal.files import stored_digest
from portal.home import home, private_folder

# What any command leaves in a new home. The database under `servers` is checked by itself.
WITHOUT_DATA = {"servers", "logs", "lost+found"}


def _check_home() -> None:
    if not home().exists():
        return
    for entry in home().iterdir():
        holds_data = not entry.is_dir() or any(entry.iterdir())
        if holds_data and entry.name not in WITHOUT_DATA:
            raise BackupError(f"{home()} is not empty: it holds {entry.name}. Choose a new NGARKESA_HOME.")


def _check_key(manifest: Manifest) -> None:
    advice = "With --new-key, everyone signs in again and sets up two-factor sign-in anew."
    if given := env("SECRET_KEY"):
        if fingerprint(given) != manifest.key_fingerprint:
            raise BackupError(f"NGARKESA_SECRET_KEY is not the key of the site that was backed up. {advice}")
    elif KEY not in manifest.sha256:
        raise BackupError(f"The backup holds no secret key. Give it as NGARKESA_SECRET_KEY. {advice}")


def _check_release(manifest: Manifest) -> None:
    if unknown := set(manifest.migrations) - set(MigrationLoader(None).disk_migrations):
        raise BackupError(
            f"The backup is of a later release, {manifest.code_version}, with the migration "
            f"{'.'.join(min(unknown))}. Install that release first."
        )


def _files_to_write(manifest: Manifest) -> list[str]:
    """The uploads that the storage lacks. One outside the home may have outlived the database."""
    missing_paths = []
    for path, sha256 in manifest.files.items():
        stored = stored_digest(path)
        if stored is None:
            missing_paths.append(path)
        elif stored != sha256:
            raise BackupError(f"The storage holds another file as {path}. Use an empty storage.")
    return missing_paths


def _remove_empty_folders() -> None:
    for folder in (home() / "files").glob("*"):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def _write_key(archive: zipfile.ZipFile, undo: ExitStack) -> None:
    key_path = private_folder() / KEY
    undo.callback(key_path.unlink, missing_ok=True)
    key_path.touch(0o600)
    key_path.write_bytes(archive.read(KEY))


def _write_files(archive: zipfile.ZipFile, paths: list[str], undo: ExitStack) -> None:
    for path in paths:
        undo.callback(default_storage.delete, path)
        with archive.open(FILES + path) as member:
            file = File(member)
            file.size = archive.getinfo(FILES + path).file_size
            default_storage.save(path, file)


def _load_database(archive: zipfile.ZipFile, pg_restore: Path) -> None:
    options = ["--single-transaction", "--no-owner", "--no-privileges"]
    with postgres.running(pg_restore, *options, stdin=subprocess.PIPE) as load, archive.open(DUMP) as dump:
        assert load.stdin
        shutil.copyfileobj(dump, load.stdin)


def restore_backup(source: Path, *, new_key: bool = False) -> Manifest:
    """Restore a backup, and migrate it to this release. If loading fails, what was written is removed."""
    _check_home()
    manifest = checked_manifest(source)
    _check_release(manifest)
    if not new_key:
        _check_key(manifest)
    ensure_servers()
    if connection.introspection.table_names():
        raise BackupError("The database is not empty. Restore into a new one.")
    pg_restore, _version = postgres.find_tool("pg_restore", manifest.dump_version)
    paths = _files_to_write(manifest)
    # The storage would otherwise make the home, and readable by others.
    private_folder()

    with zipfile.ZipFile(source) as archive, ExitStack() as undo:
        undo.callback(_remove_empty_folders)
        if KEY in manifest.sha256 and not new_key and not env("SECRET_KEY"):
            _write_key(archive, undo)
        _write_files(archive, paths, undo)
        _load_database(archive, pg_restore)
        # Everything is in, so nothing is to be undone.
        undo.pop_all()

    call_command("migrate", verbosity=0)
    has_other_key = fingerprint(str(settings.SECRET_KEY)) != manifest.key_fingerprint
    if has_other_key and apps.is_installed("allauth.mfa"):
        # They are encrypted with the lost key, and would lock their users out.
        apps.get_model("mfa", "Authenticator").objects.all().delete()
    with connection.cursor() as cursor:
        # A dump holds no statistics, and without them the first queries would be planned badly.
        cursor.execute("ANALYZE")
    return manifest
