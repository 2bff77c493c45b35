"""Everything that the site has stored, unpacked without the product's own search."""

import gzip
import io
import zipfile
from pathlib import Path

import pandas as pd
import zstandard
from django.conf import settings
from django.contrib.sessions.models import Session
from django.core.cache import cache
from django.db import connection

from tests.casework.support import pdf_text


def unpacked(data):
    yield data.replace(b"\0", b"")
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                yield from unpacked(archive.read(name))
    elif data.startswith(b"\x1f\x8b"):
        yield from unpacked(gzip.decompress(data))
    elif data.startswith(b"%PDF"):
        yield "".join(pdf_text(data).split()).encode()
    elif data.startswith(b"PAR1"):
        yield pd.read_parquet(io.BytesIO(data)).to_csv().encode()
    elif (start := data.find(b"\x28\xb5\x2f\xfd")) >= 0:
        yield zstandard.ZstdDecompressor().decompressobj().decompress(data[start:])


def everything():
    """Pairs of a place and its bytes."""
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f'SELECT * FROM "{table}"')
            rows = cursor.fetchall()
            for column, values in zip(cursor.description, zip(*rows, strict=True), strict=bool(rows)):
                binary = [bytes(value) for value in values if isinstance(value, bytes | memoryview)]
                for data in binary or ["\n".join(map(str, values)).encode()]:
                    yield f"{table}.{column.name}", data
    for session in Session.objects.all():
        yield "session", repr(session.get_decoded()).encode()
    for name in ("MEDIA_ROOT", "WATCHED_FOLDER", "EMAIL_FILE_PATH"):
        for path in Path(getattr(settings, name)).rglob("*"):
            yield name, path.name.encode()
            if path.is_file():
                yield name, path.read_bytes()
    client = cache._cache.get_client()
    for key in client.scan_iter(":1:*"):
        yield "cache", key + (client.dump(key) or b"")


def places_of(*names):
    wanted = [name.lower().encode() for name in names]
    return {
        place
        for place, data in everything()
        for text in map(bytes.lower, unpacked(data))
        if any(name in text for name in wanted)
    }
