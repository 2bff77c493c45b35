"""Whole responses for visitors, kept in Redis until anything in the site changes."""

import hashlib
import math
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.cache import cache
from django.core.cache.backends.locmem import LocMemCache
from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils import timezone
from django.utils.cache import get_conditional_response, patch_cache_control
from redis import RedisError

from portal.languages import language_of
from portal.throttling import ApiThrottle, count_use
from portal.version import code_version

KEPT_S = 600
LARGEST_BYTES = 16 << 20
# Redis also holds the queue. It takes this much in each KEPT_S, so it never holds over twice as much.
STORED_BYTES = 64 << 20
ENTRY_BYTES = 2 << 10  # the key and the headers
# Each web process also holds the smaller ones itself.
NEAR_S, NEAR_PAGES, NEAR_LARGEST_BYTES = 120, 1000, 128 << 10
# These entries are frequent, and record nothing that a visitor can see.
UNSEEN = "^(readings|weather|token|file)[.]|^personal-data.exported$|^user.password$"
# Every change leaves an audit entry. The sum also moves when an earlier entry commits late.
STATE = f"""SELECT sum(id) FROM (
    SELECT id FROM audit_auditentry WHERE code !~ '{UNSEEN}' ORDER BY id DESC LIMIT 200) AS latest"""


def _is_visitor(request: HttpRequest) -> bool:
    harmless = {settings.LANGUAGE_COOKIE_NAME, settings.CSRF_COOKIE_NAME}
    return (
        request.method == "GET" and "Authorization" not in request.headers and {*request.COOKIES} <= harmless
    )


def _state() -> object:
    with connection.cursor() as cursor:
        cursor.execute(STATE)
        return cursor.fetchone()


def _key(request: HttpRequest, state: object) -> str:
    headers = request.headers
    forms = (
        "gzip" in headers.get("Accept-Encoding", ""),
        request.path.startswith("/api/") and headers.get("Accept"),
    )
    parts = request.build_absolute_uri(), language_of(request), forms, state, timezone.localdate()
    return f"page:{code_version()}:{hashlib.sha256(repr(parts).encode()).hexdigest()}"


def _may_keep(response: HttpResponse) -> bool:
    is_plain = response.status_code == 200 and not response.streaming and not response.cookies
    return is_plain and "Cache-Control" not in response and len(response.content) <= LARGEST_BYTES


class _WatchedQuery(QueryDict):
    """Notes which parameters the site has looked at."""

    def __init__(self, *args: Any, **options: Any) -> None:
        self.looked_at: set[str] = set()
        super().__init__(*args, **options)

    def __getitem__(self, key: str) -> Any:
        self.looked_at.add(key)
        return super().__getitem__(key)

    def getlist(self, key: str, default: Any = None) -> Any:
        self.looked_at.add(key)
        return super().getlist(key, default)


class VisitorCacheMiddleware:
    """It stands outside compression and ETags. Under load most hits ask neither the database nor Redis."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        self.near = LocMemCache(uuid.uuid4().hex, {"TIMEOUT": NEAR_S, "OPTIONS": {"MAX_ENTRIES": NEAR_PAGES}})
        self.known: tuple[float, object] = -math.inf, None

    def _recent_state(self) -> object:
        read_at, state = self.known
        if (now := time.monotonic()) - read_at >= settings.CACHE_LAG_S:
            self.known = now, (state := _state())
        return state

    def _kept(self, key: str) -> HttpResponse | None:
        if (kept := self.near.get(key)) is None:
            kept = cache.get(key)
            if kept is not None and len(kept.content) <= NEAR_LARGEST_BYTES:
                self.near.set(key, kept)
        return kept

    def __call__(self, request: HttpRequest) -> HttpResponse:
        key = None
        if settings.CACHE_PUBLIC_PAGES and _is_visitor(request) and request.path != "/healthz":
            with suppress(RedisError, DatabaseError):
                kept = self._kept(key := _key(request, self._recent_state()))
                if kept and (
                    not request.path.startswith("/api/v1/") or ApiThrottle().allow_request(request, None)
                ):
                    return get_conditional_response(request, kept.get("ETag"), response=kept) or kept
        if not key:
            return self.get_response(request)
        query = _WatchedQuery(request.META.get("QUERY_STRING", ""))
        request.GET = query  # type: ignore[assignment]
        response = self.get_response(request)
        if _may_keep(response):
            patch_cache_control(response, no_cache=True)
            # A parameter that nothing looked at makes no new page, only another copy.
            if query.keys() <= query.looked_at:
                self._keep(key, response)
        return response

    def _keep(self, key: str, response: HttpResponse) -> None:
        size_bytes = len(response.content)
        if count_use("kept-bytes", KEPT_S, size_bytes + ENTRY_BYTES) <= STORED_BYTES:
            with suppress(RedisError):
                cache.set(key, response, KEPT_S)
        elif size_bytes <= NEAR_LARGEST_BYTES:
            self.near.set(key, response)
