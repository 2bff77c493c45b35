"""Finds the text files and workbooks in an upload, by their content rather than their names."""

import gzip
import io
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

from portal.errors import InputError
from portal.tables import limits
from portal.text import msg

Source = Path | bytes | IO[bytes]

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
EMPTY_ZIP = b"PK\x05\x06"
OTHER_FORMATS = {
    b"%PDF": "PDF",
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"Rar!": "RAR",
    b"7z\xbc\xaf": "7z",
    b"BZh9": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PAR1": "Parquet",
}
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


@dataclass
class Member:
    """One text file or workbook, usable until the next is asked for. `done()` is the share read so far."""

    name: str
    stream: IO[bytes]
    is_workbook: bool
    done: Callable[[], float]
    in_archive: bool = False


@contextmanager
def undamaged(name: str) -> Iterator[None]:
    """Turn what the libraries raise for a broken file into an `InputError`."""
    try:
        yield
    except DAMAGE as error:
        raise InputError(
            msg("%(file)s is damaged, incomplete or locked with a password. Export it again.", file=name)
        ) from error


def too_large(name: str, limit_bytes: int) -> InputError:
    return InputError(
        msg(
            "%(file)s holds more than the limit of %(limit)s MB. Split it into smaller files.",
            file=name,
            limit=limit_bytes // limits.MB,
        )
    )


class Allowance:
    """Counts the bytes that come out of one upload."""

    def __init__(self, name: str, packed_bytes: int, limit_bytes: int) -> None:
        self.name = name
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        self.members = 0
        self.believable_bytes = max(packed_bytes * limits.PACKING_RATIO, limits.PACKING_RATIO_FROM_BYTES)

    def check(self, size_bytes: int) -> None:
        if size_bytes > self.limit_bytes:
            raise too_large(self.name, self.limit_bytes)
        if size_bytes > self.believable_bytes:
            raise InputError(
                msg(
                    "%(file)s unpacks to more than %(ratio)s times its size. Upload it unpacked.",
                    file=self.name,
                    ratio=limits.PACKING_RATIO,
                )
            )

    def count_members(self, count: int) -> None:
        self.members += count
        if self.members > limits.MEMBERS:
            raise InputError(
                msg("%(file)s holds more than %(limit)s files.", file=self.name, limit=limits.MEMBERS)
            )


class _Counted:
    """A stream that charges the allowance, but not twice for what is read again."""

    def __init__(self, stream: IO[bytes], name: str, allowance: Allowance) -> None:
        self.stream = stream
        self.name = name
        self.allowance = allowance
        self.furthest = 0

    def read(self, size: int) -> bytes:
        with undamaged(self.name):
            data = self.stream.read(size)
        position = self.stream.tell()
        self.allowance.used_bytes += max(position - self.furthest, 0)
        self.furthest = max(position, self.furthest)
        self.allowance.check(self.allowance.used_bytes)
        return data

    def seek(self, position: int) -> int:
        with undamaged(self.name):
            return self.stream.seek(position)


def members(
    source: Source, name: str, limit_bytes: int = limits.UNPACKED_BYTES
) -> Generator[Member, None, None]:
    """The file itself, or what it packs, in the order of their names."""
    with ExitStack() as stack:
        if isinstance(source, Path):
            stream: IO[bytes] = stack.enter_context(source.open("rb"))
        elif isinstance(source, bytes):
            stream = io.BytesIO(source)
        else:
            stream = source
        if not stream.seekable():
            stream = stack.enter_context(_on_disk(stream))
        stream.seek(0, io.SEEK_END)
        size = stream.tell()
        stream.seek(0)
        most_bytes = min(limits.UPLOAD_BYTES, limit_bytes)
        if size > most_bytes:
            raise too_large(name, most_bytes)
        whole = Member(name, stream, False, lambda: stream.tell() / max(size, 1))
        yield from _unpack(whole, Allowance(name, size, limit_bytes), 0)


@contextmanager
def _on_disk(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    with tempfile.SpooledTemporaryFile(16 * limits.MB) as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def _unpack(file: Member, allowance: Allowance, depth: int) -> Iterator[Member]:
    name = file.name
    if depth > limits.NESTING:
        raise InputError(msg("%(file)s is packed too many times over. Unpack it first.", file=name))
    counted = cast(IO[bytes], _Counted(file.stream, name, allowance))
    magic = counted.read(8)
    counted.seek(0)
    if magic.startswith(GZIP):
        with gzip.GzipFile(fileobj=file.stream, mode="rb") as inner:
            unpacked = Member(name, cast(IO[bytes], inner), False, file.done, file.in_archive)
            yield from _unpack(unpacked, allowance, depth + 1)
    elif magic.startswith((ZIP, EMPTY_ZIP, OLD_EXCEL)):
        with ExitStack() as stack:
            # These are read out of order, which a packed stream does slowly.
            stream = stack.enter_context(_on_disk(counted)) if depth else file.stream
            if not magic.startswith(OLD_EXCEL):
                with undamaged(name):
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                is_workbook = bool({"xl/workbook.xml", "content.xml"} & {*archive.namelist()})
                if not is_workbook:
                    yield from _archive(archive, file, allowance, depth)
                    return
            yield Member(name, stream, True, file.done, file.in_archive)
    elif kind := next((kind for mark, kind in OTHER_FORMATS.items() if magic.startswith(mark)), None):
        raise InputError(
            msg(
                "%(file)s is a %(kind)s file. Use CSV, TXT, XLSX, XLS or ODS, alone or in gzip or ZIP.",
                file=name,
                kind=kind,
            )
        )
    else:
        yield Member(name, counted, False, file.done, file.in_archive)


def _is_clutter(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename)
    return (
        entry.filename.endswith("/")
        or "__MACOSX" in path.parts
        or path.name.startswith((".", "~$"))
        or path.name.lower() in {"", "thumbs.db", "desktop.ini"}
    )


def _natural(entry: zipfile.ZipInfo) -> list[str]:
    """A key for sorting by name, by which day9 comes before day10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), entry.filename.casefold()), entry.filename]


def _archive(archive: zipfile.ZipFile, file: Member, allowance: Allowance, depth: int) -> Iterator[Member]:
    entries = sorted((entry for entry in archive.infolist() if not _is_clutter(entry)), key=_natural)
    allowance.count_members(len(entries))
    total_bytes = sum(entry.file_size for entry in entries)
    allowance.check(total_bytes)
    if not entries:
        raise InputError(msg("%(file)s is empty.", file=file.name))
    before_bytes = 0
    for entry in entries:
        name = f"{file.name}/{entry.filename}"
        with undamaged(name):
            stream = archive.open(entry)

        def done(stream: IO[bytes] = stream, before_bytes: int = before_bytes) -> float:
            return (before_bytes + stream.tell()) / max(total_bytes, 1)

        with stream:
            inner = Member(name, stream, False, file.done if depth else done, in_archive=True)
            yield from _unpack(inner, allowance, depth + 1)
        before_bytes += entry.file_size
