"""Uploaded files, kept unchanged in Django's storage, where workers on any machine find them."""

import hashlib
import logging
import shutil
import tempfile
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePath
from typing import Any, Self

from django.apps import apps
from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import models, transaction
from django.http import FileResponse, HttpRequest, HttpResponse

from portal.downloads import safe_name
from portal.errors import InputError
from portal.outages import DISK_FULL, is_disk_full
from portal.text import msg

CHUNK_BYTES = 1 << 20
CHUNKS_AHEAD = 8
logger = logging.getLogger(__name__)
_newly_kept: ContextVar[list[tuple[type["KeptFile"], str]] | None] = ContextVar("newly_kept", default=None)


class NotKeptError(InputError):
    """Shown on the form like bad input, but the same file may be sent again."""

    status = 507


class ErasedError(InputError):
    def __init__(self) -> None:
        super().__init__(
            msg(
                "This file was removed, because nothing of it was stored or personal data were erased. "
                "Its SHA-256 is kept."
            )
        )


def _digest(file: File) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks(CHUNK_BYTES):
        digest.update(chunk)
    return digest.hexdigest()


class _Hashing(File):
    """Hashes its chunks on a thread while they are written, which halves the time for a large file."""

    def chunks(self, chunk_size: int | None = None) -> Iterator[bytes]:
        self.digest = hashlib.sha256()
        hashed: deque[Future[None]] = deque()
        with ThreadPoolExecutor(1) as thread:
            for chunk in super().chunks(CHUNK_BYTES):
                hashed.append(thread.submit(self.digest.update, chunk))
                if len(hashed) > CHUNKS_AHEAD:
                    hashed.popleft().result()
                yield chunk
        for rest in hashed:
            rest.result()


def _saved(path: str, file: File) -> tuple[str, str]:
    """Where the file was put, and its SHA-256."""
    # Other storages read in their own ways, and a file that Django spooled is moved without being read.
    if isinstance(default_storage, FileSystemStorage) and not hasattr(file, "temporary_file_path"):
        hashing = _Hashing(file)
        return default_storage.save(path, hashing), hashing.digest.hexdigest()
    sha256 = _digest(file)
    file.seek(0)
    return default_storage.save(path, file), sha256


class KeptFile(models.Model):
    """A row whose file was erased has an empty `path`."""

    name = models.CharField(max_length=255)
    path = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    size_bytes = models.BigIntegerField()

    class Meta:
        abstract = True

    @classmethod
    def keep(cls, file: File, **fields: Any) -> Self:
        """Store the file under a name of ours. The row that is returned is not yet saved."""
        size_bytes = file.size
        path = f"{cls._meta.app_label}/{uuid.uuid4().hex}"
        try:
            path, sha256 = _saved(path, file)
        except Exception as error:  # each storage has exceptions of its own
            logger.exception("A file could not be kept")
            with suppress(Exception):
                default_storage.delete(path)
            unreachable = msg("The server could not keep the file. Nothing was stored. Try again later.")
            raise NotKeptError(DISK_FULL if is_disk_full(error) else unreachable) from error
        if (newly_kept := _newly_kept.get()) is not None:
            newly_kept.append((cls, path))
        name = "".join(filter(str.isprintable, PurePath(file.name or "file").name))[-255:]
        return cls(name=name, path=path, sha256=sha256, size_bytes=size_bytes, **fields)

    @classmethod
    def standing(cls) -> models.QuerySet[Self]:
        """The rows whose files should be in the storage."""
        return cls._base_manager.exclude(path="")

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        if not self.path:
            raise ErasedError
        if isinstance(default_storage, FileSystemStorage):
            yield Path(default_storage.path(self.path))
            return
        with tempfile.NamedTemporaryFile() as copy:
            with default_storage.open(self.path) as stored:
                shutil.copyfileobj(stored, copy, CHUNK_BYTES)
            copy.flush()
            yield Path(copy.name)

    def _copy(self) -> "KeptFile | None":
        """The copy that an erasure left in the file's place."""
        return apps.get_model("portal", "RedactedCopy").standing().filter(original_sha256=self.sha256).last()

    @property
    def can_be_downloaded(self) -> bool:
        return bool(self.path or self._copy())

    def as_kept(self) -> "KeptFile":
        """The file itself or, after an erasure, its copy without that customer."""
        if self.path:
            return self
        if copy := self._copy():
            return copy
        raise ErasedError

    def response(self) -> FileResponse:
        kept = self.as_kept()
        response = FileResponse(
            default_storage.open(kept.path),
            as_attachment=True,
            filename=safe_name(kept.name),
            content_type="application/octet-stream",
        )
        # For the audit trail.
        response.__dict__["kept_file"] = self
        return response

    def remove(self) -> None:
        if self.path:
            default_storage.delete(self.path)

    def remove_on_commit(self) -> None:
        """Delete the file once no row names it, so that a rollback never leaves a row without its file.

        If the deletion then fails, it is logged, and `ngarkesa checkfiles` finds the file.
        """
        if path := self.path:
            transaction.on_commit(lambda: default_storage.delete(path), robust=True)


def kept_models() -> list[type[KeptFile]]:
    return [model for model in apps.get_models() if issubclass(model, KeptFile)]


def kept_digests() -> dict[str, str]:
    """The SHA-256 of every file that the database names, by path."""
    return {
        path: sha256
        for model in kept_models()
        for path, sha256 in model.standing().values_list("path", "sha256")
    }


def stored_digest(path: str) -> str | None:
    if not default_storage.exists(path):
        return None
    with default_storage.open(path) as stored:
        return _digest(stored)


@contextmanager
def tidying() -> Iterator[None]:
    """Remove the files that were kept meanwhile, but whose rows were rolled back or never saved."""
    newly_kept: list[tuple[type[KeptFile], str]] = []
    token = _newly_kept.set(newly_kept)
    try:
        yield
    finally:
        _newly_kept.reset(token)
        try:
            strays = {path for _model, path in newly_kept}
            # A row may have handed its file on to a row of another model.
            for model in dict.fromkeys([*(model for model, _path in newly_kept), *kept_models()]):
                if strays:
                    strays -= set(model._base_manager.filter(path__in=strays).values_list("path", flat=True))
            for path in strays:
                default_storage.delete(path)
        except Exception:
            logger.exception("Stray files may be left. `ngarkesa checkfiles` finds them.")


def tidy_after_requests(
    respond: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    return tidying()(respond)
