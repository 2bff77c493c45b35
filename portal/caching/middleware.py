"""Answers a visitor with a kept page, or keeps the page that is made."""

import logging
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils import timezone
from django.utils.cache import get_conditional_response, patch_cache_control
from redis import RedisError

from portal.caching.store import LARGEST_BYTES, KeptPage, PageStore, key_of, takes_gzip
from portal.caching.versions import Versions, VersionWatcher, noting_tables
from portal.throttling import ApiThrottle, is_from_worker

logger = logging.getLogger(__name__)


def same_in_every_language(response: HttpResponse) -> HttpResponse:
    """Mark a file that holds no translated word, so that it is made and kept only once."""
    response.is_same_in_every_language = True  # type: ignore[attr-defined]
    return response


def _is_visitor(request: HttpRequest) -> bool:
    """Whether nothing in the request could say who sends it."""
    harmless_cookies = {settings.LANGUAGE_COOKIE_NAME, settings.CSRF_COOKIE_NAME}
    if "Authorization" in request.headers:
        return False
    return request.COOKIES.keys() <= harmless_cookies


def _is_same_for_all(response: HttpResponse) -> bool:
    is_plain = response.status_code == 200 and not response.streaming and not response.cookies
    return is_plain and "Cache-Control" not in response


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
        self.store = PageStore()
        self.watcher = VersionWatcher()

    def __call__(self, request: HttpRequest) -> HttpResponse:
        is_page = request.method == "GET" and request.path != "/healthz"
        if not (settings.CACHE_PUBLIC_PAGES and is_page and _is_visitor(request)):
            return self.get_response(request)
        try:
            versions = self.watcher.versions(lag_s=0 if is_from_worker(request) else settings.CACHE_LAG_S)
            kept = self.store.find(request, versions)
        except (RedisError, DatabaseError):
            # The page may do without Redis, and has its own way of saying that the database is down.
            return self.get_response(request)

        if kept is None:
            return self._make_and_keep(request, versions)
        key, page = kept
        if is_from_worker(request):
            self.store.keep_prepared(key, page)
        elif request.path.startswith("/api/v1/") and not ApiThrottle().allow_request(request, None):
            # The API words the refusal.
            return self.get_response(request)
        response = (page if takes_gzip(request) else page.unzipped()).response()
        return get_conditional_response(request, response.get("ETag"), response=response) or response

    def _make_and_keep(self, request: HttpRequest, versions: Versions) -> HttpResponse:
        today = timezone.localdate()
        query = _WatchedQuery(request.META.get("QUERY_STRING", ""))
        request.GET = query  # type: ignore[assignment]
        with noting_tables() as tables:
            response = self.get_response(request)
        if not _is_same_for_all(response):
            return response
        patch_cache_control(response, no_cache=True)

        if undeclared := tables - versions.keys():
            logger.debug("A page is not kept, because it reads %s.", ", ".join(sorted(undeclared)))
            return response
        # A parameter that nothing looked at makes no new page, only another copy.
        if query.keys() - query.looked_at or len(response.content) > LARGEST_BYTES:
            return response
        in_any_language = getattr(response, "is_same_in_every_language", False)
        if in_any_language:
            del response["Content-Language"]
        key = key_of(request, zipped=takes_gzip(request), in_any_language=in_any_language)
        page = KeptPage(
            {table: versions[table] for table in tables}, dict(response.headers), response.content
        )
        if today != timezone.localdate() or not self._is_still_current(page):
            return response
        if is_from_worker(request):
            self.store.keep_prepared(key, page)
        else:
            self.store.keep(key, page)
        return response

    def _is_still_current(self, page: KeptPage) -> bool:
        """A page made during a change shows the change. Undoing that would make it look current."""
        try:
            return page.is_current(self.watcher.versions())
        except DatabaseError:
            return False
