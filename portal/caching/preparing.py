"""A worker asks the site for the public pages, so that visitors find them made."""

import io
import logging
from collections.abc import Iterator
from itertools import chain, zip_longest
from urllib.parse import urlsplit

from django.conf import settings
from django.core.cache import cache
from django.core.handlers.wsgi import WSGIHandler, WSGIRequest
from django.db import transaction
from django.utils import timezone, translation
from kombu.exceptions import OperationalError as BrokerError
from redis import RedisError

from portal.caching.store import PREPARED_S
from portal.caching.versions import read_versions
from portal.celery import app
from portal.db import lock_if_free
from portal.declarations import declared
from portal.jobs.models import Job
from portal.throttling import FROM_WORKER
from portal.version import code_version

TASK = "caching.prepare"
LAST_PREPARED = "pages-prepared"
logger = logging.getLogger(__name__)


def public_addresses() -> Iterator[str]:
    """Each app lists its most visited first, so the apps take turns."""
    by_app = [addresses() for addresses in declared("public_pages", "addresses")]
    return filter(None, chain.from_iterable(zip_longest(*by_app)))


def _request_for(address: str, language: str) -> WSGIRequest:
    """As a browser would send it to the site's own address."""
    site = urlsplit(settings.SITE_URL)
    path, _mark, query = address.partition("?")
    return WSGIRequest(
        {
            "REQUEST_METHOD": "GET",
            "PATH_INFO": path,
            "QUERY_STRING": query,
            "HTTP_HOST": site.netloc,
            "HTTP_ACCEPT_LANGUAGE": language,
            "HTTP_ACCEPT_ENCODING": "gzip",
            "wsgi.url_scheme": site.scheme,
            "wsgi.input": io.BytesIO(),
            FROM_WORKER: True,
        }
    )


def prepare_pages() -> None:
    """Make the declared pages that are not kept, if anything public has changed or a new day has begun."""
    if not settings.CACHE_PUBLIC_PAGES:
        return
    # A request leaves its language active, and `override` puts the worker's back.
    with lock_if_free(TASK) as is_free, translation.override(None):
        state = (read_versions(), timezone.localdate(), code_version())
        if not is_free or cache.get(LAST_PREPARED) == state:
            return
        site = WSGIHandler()
        for address in public_addresses():
            if Job.objects.filter(status=Job.Status.QUEUED).exists():
                # Someone waits for this worker. The schedule goes on with the pages within a minute.
                return
            for language, _name in settings.LANGUAGES:
                site.get_response(_request_for(address, language))
        cache.set(LAST_PREPARED, state, PREPARED_S)


def prepare_on_commit() -> None:
    """For a change that draws a crowd. After any other, the schedule prepares the pages within a minute."""

    def send() -> None:
        try:
            app.send_task(TASK, ignore_result=True)
        except (BrokerError, RedisError):
            logger.warning("The broker is down, so the public pages are made as visitors ask for them.")

    if settings.CACHE_PUBLIC_PAGES:
        transaction.on_commit(send)
