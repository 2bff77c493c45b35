"""The backup file: a ZIP whose manifest gives the SHA-256 of every other member."""

import hashlib
import zipfile
import zlib
from pathlib import Path
from typing import IO

from pydantic import AwareDatetime, BaseModel

MANIFEST = "manifest.json"
DUMP = "database.dump"
KEY = "secret-key"
FILES = "files/"
CHUNK_BYTES = 1 << 20
# What reading a cut or altered ZIP file can raise.
SIGNS_OF_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


class BackupError(Exception):
    """A backup or restore was refused, or failed. The message is for whoever runs the server."""


class Manifest(BaseModel):
    """What a backup holds, and what a site must match in order to restore it."""

    made_at: AwareDatetime
    code_version: str
    dump_version: int
    migrations: list[tuple[str, str]]
    key_fingerprint: str
    sha256: dict[str, str] = {}
    # Paths of the uploads that were already lost or changed in the storage.
    faulty_files: list[str] = []

    @property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each upload, by its path in the storage."""
        return {
            name.removeprefix(FILES): digest for name, digest in self.sha256.items() if name.startswith(FILES)
        }


def fingerprint(key: str) -> str:
    """Tells one secret key from another, without giving it away."""
    return hashlib.pbkdf2_hmac("sha256", key.encode(), b"ngarkesa backup", 100_000).hex()


def add(archive: zipfile.ZipFile, name: str, source: IO[bytes]) -> str:
    """Copy a stream into the archive, and return its SHA-256."""
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        while chunk := source.read(CHUNK_BYTES):
            digest.update(chunk)
            member.write(chunk)
    return digest.hexdigest()


def checked_manifest(path: Path) -> Manifest:
    """Read the whole backup, and refuse it unless every byte is as it was written."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = Manifest.model_validate_json(archive.read(MANIFEST))
                for name in {DUMP, *manifest.sha256}:
                    with archive.open(name) as member:
                        digest = hashlib.file_digest(member, "sha256").hexdigest()  # type: ignore[call-overload]
                    if digest != manifest.sha256[name]:
                        raise ValueError(f"{name} has changed")
        except SIGNS_OF_DAMAGE as error:
            raise BackupError(f"{path} is damaged, or is not a backup of Ngarkesa: {error}") from error
    return manifest
