"""The watched folder, into which the AMR centre writes its daily export."""

import fcntl
import logging
import signal
import sys
import time
from pathlib import Path

from django.core.cache import cache
from django.core.files import File
from django.db import transaction

from clp.metering.models import Format, Upload
from clp.metering.operations.uploads import deliver
from portal.db import lock_until_commit
from portal.errors import InputError

logger = logging.getLogger(__name__)
TAKEN = "taken"
QUIET_S = 60
UNFINISHED_SUFFIXES = {".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".lock"}


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease while a local process writes. Elsewhere, only the quiet time tells."""
    if sys.platform != "linux":
        return False
    with path.open("rb") as file:
        try:
            # A writer that comes during the lease is announced by a signal; this one is harmless.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _is_whole(path: Path) -> bool:
    """Whether a file is finished: quiet for a minute, under its final name, and with no writer."""
    if path.name.startswith((".", "~")) or path.suffix.lower() in UNFINISHED_SUFFIXES:
        return False
    status = path.stat()
    key = f"watched:{status.st_dev}:{status.st_ino}"
    state = status.st_size, status.st_mtime_ns
    last_state = cache.get(key)
    cache.set(key, state, 3600)
    is_quiet = last_state == state and status.st_size > 0 and time.time() - status.st_mtime > QUIET_S
    return is_quiet and not _is_open_for_writing(path)


def _move(path: Path, folder: Path, label: object) -> None:
    folder.mkdir(exist_ok=True)
    path.rename(folder / f"{label}-{path.name}")


def _take(path: Path, root: Path, saved: Format | None) -> None:
    """Deliver a whole file, and move it after the commit. If it is never moved, it is a harmless repeat."""
    with transaction.atomic():
        lock_until_commit("watched folder")
        if not path.exists() or not _is_whole(path):
            return
        try:
            with path.open("rb") as file:
                upload, _is_new = deliver(None, File(file, path.name), Upload.Source.FOLDER, saved)
        except InputError:
            logger.exception("%s stays in the watched folder.", path.name)
            return
        transaction.on_commit(lambda: _move(path, root / TAKEN, upload.pk))


def scan(root: Path) -> None:
    """Take each whole file, oldest first. One in a subfolder is read by the format of that name."""
    folders = {root: None} | {root / saved.name: saved for saved in Format.objects.all()}
    subfolders = [path for path in root.iterdir() if path in folders and path.is_dir() and path.name != TAKEN]
    files = [
        path
        for folder in [root, *subfolders]
        for path in folder.iterdir()
        if path.is_file() and not path.is_symlink()
    ]
    for path in sorted(files, key=lambda path: (path.stat().st_mtime, path.name)):
        try:
            _take(path, root, folders[path.parent])
        except OSError:
            logger.exception("%s could not be taken from the watched folder.", path.name)
