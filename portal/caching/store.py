"""Where responses are kept: in Redis for all processes, and the smaller ones in each process too."""

import gzip
import hashlib
import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from django.core.cache import cache
from django.core.cache.backends.locmem import LocMemCache
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from redis import RedisError

from portal.caching.versions import Versions
from portal.languages import language_of
from portal.throttling import count_use
from portal.version import code_version

# A page that a visitor's request made.
KEPT_S = 600
# A page that a worker made. The day is part of its key, and the longest day has 25 hours.
PREPARED_S = 25 * 3600
LARGEST_BYTES = 16 << 20
# Redis also holds the queue. Visitors add this much in each KEPT_S, so it never holds over twice as much.
STORED_BYTES = 64 << 20
ENTRY_BYTES = 2 << 10  # the key and the headers
NEAR_S = 120
NEAR_PAGES = 1000
NEAR_LARGEST_BYTES = 128 << 10


class KeptPage(NamedTuple):
    versions: Versions  # of the tables that it read
    headers: dict[str, str]
    content: bytes

    def is_current(self, versions: Versions) -> bool:
        return self.versions.items() <= versions.items()

    def unzipped(self) -> "KeptPage":
        if "Content-Encoding" not in self.headers:
            return self
        content = gzip.decompress(self.content)
        headers = self.headers | {"Content-Length": str(len(content))}
        del headers["Content-Encoding"]
        return KeptPage(self.versions, headers, content)

    def response(self) -> HttpResponse:
        return HttpResponse(self.content, headers=self.headers)


def takes_gzip(request: HttpRequest) -> bool:
    return "gzip" in request.headers.get("Accept-Encoding", "")


def key_of(request: HttpRequest, *, zipped: bool, in_any_language: bool = False) -> str:
    """All that a visitor's response depends on, besides the database."""
    # Only the API's schema comes in several forms at one address.
    accept = request.headers.get("Accept") if request.path.startswith("/api/schema") else None
    language = None if in_any_language else language_of(request)
    parts = (request.build_absolute_uri(), language, zipped, accept, timezone.localdate())
    return f"page:{code_version()}:{hashlib.sha256(repr(parts).encode()).hexdigest()}"


def keys_for(request: HttpRequest) -> Iterator[str]:
    """The keys of the pages that can answer a request. A worker prepares only the compressed form."""
    for zipped in [True] if takes_gzip(request) else [False, True]:
        for in_any_language in (False, True):
            yield key_of(request, zipped=zipped, in_any_language=in_any_language)


class PageStore:
    def __init__(self) -> None:
        self.near = LocMemCache(uuid.uuid4().hex, {"TIMEOUT": NEAR_S, "OPTIONS": {"MAX_ENTRIES": NEAR_PAGES}})

    def _keep_near(self, key: str, page: KeptPage) -> None:
        if len(page.content) <= NEAR_LARGEST_BYTES:
            self.near.set(key, page)

    def find(self, request: HttpRequest, versions: Versions) -> tuple[str, KeptPage] | None:
        """A current page that answers the request, with its key."""
        keys = []
        for key in keys_for(request):
            page = self.near.get(key)
            if page and page.is_current(versions):
                return key, page
            keys.append(key)
        for key, page in cache.get_many(keys).items():
            if page.is_current(versions):
                self._keep_near(key, page)
                return key, page
        return None

    def keep(self, key: str, page: KeptPage) -> None:
        """Keep what a visitor asked for, within the room that visitors have."""
        if count_use("kept-bytes", KEPT_S, len(page.content) + ENTRY_BYTES) <= STORED_BYTES:
            with suppress(RedisError):
                cache.set(key, page, KEPT_S)
        else:
            self._keep_near(key, page)

    def keep_prepared(self, key: str, page: KeptPage) -> None:
        cache.set(key, page, PREPARED_S)
