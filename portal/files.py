"""Uploaded files, kept unchanged in Django's storage, where workers on any machine find them."""

import hashlib
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any, Self

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import models
from django.http import FileResponse

from portal.downloads import safe_name
from portal.errors import InputError
from portal.text import msg


class KeptFile(models.Model):
    name = models.CharField(max_length=255)
    path = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    size_bytes = models.BigIntegerField()

    class Meta:
        abstract = True

    @classmethod
    def keep(cls, file: File, **fields: Any) -> Self:
        """Store the file under a name of ours. The row that is returned is not yet saved."""
        digest = hashlib.sha256()
        for chunk in file.chunks(1 << 20):
            digest.update(chunk)
        size_bytes = file.size
        path = f"{cls._meta.app_label}/{uuid.uuid4().hex}"
        try:
            path = default_storage.save(path, file)
        except OSError as error:
            default_storage.delete(path)
            raise InputError(
                msg("The server could not keep the file: %(cause)s.", cause=error.strerror)
            ) from error
        name = "".join(filter(str.isprintable, PurePath(file.name or "file").name))[-255:]
        return cls(name=name, path=path, sha256=digest.hexdigest(), size_bytes=size_bytes, **fields)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        try:
            local = Path(default_storage.path(self.path))
        except NotImplementedError:
            with tempfile.NamedTemporaryFile() as copy, default_storage.open(self.path) as stored:
                shutil.copyfileobj(stored, copy)
                copy.flush()
                yield Path(copy.name)
        else:
            yield local

    def response(self) -> FileResponse:
        return FileResponse(
            default_storage.open(self.path),
            as_attachment=True,
            filename=safe_name(self.name),
            content_type="application/octet-stream",
        )

    def remove(self) -> None:
        default_storage.delete(self.path)
