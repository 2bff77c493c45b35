"""Limits on requests, counted in Redis so that all web processes share them."""

import time
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.cache import cache
from redis import RedisError
from rest_framework.throttling import BaseThrottle, SimpleRateThrottle

# A key of the WSGI environment. No header of a request can set it.
FROM_WORKER = "ngarkesa.from_worker"


def is_from_worker(request: Any) -> bool:
    """Whether the site itself is asking, to make a public page ahead. No limit holds for that."""
    return FROM_WORKER in request.META


def address_of(request: Any) -> str:
    """The sender's network address, as far as the configured proxies can be believed."""
    return BaseThrottle().get_ident(request)


def count_use(name: str, period_s: int, amount: int = 1) -> int:
    """Add to a counter that starts anew each period, and return its total. It is 0 while Redis is down."""
    key = f"{name}:{time.time() // period_s:.0f}"
    try:
        with suppress(ValueError):  # the period's first use
            return cache.incr(key, amount)
        if cache.add(key, amount, 2 * period_s):
            return amount
        # Another process began the count in between.
        return cache.incr(key, amount)
    except RedisError:
        # Reading published data should not stop with the broker.
        return 0


class ApiThrottle(SimpleRateThrottle):
    """One counter a period for each user, or address. DRF's own list of times loses counts under load."""

    def get_rate(self) -> str:
        return settings.API_RATE_ANON

    def allow_request(self, request: Any, view: Any) -> bool:
        if is_from_worker(request):
            return True
        user_id = getattr(getattr(request, "user", None), "pk", None)
        most, period_s = self.parse_rate(settings.API_RATE_USER if user_id else settings.API_RATE_ANON)
        assert most is not None
        assert period_s
        self.wait_s = period_s - time.time() % period_s
        return count_use(f"api:{user_id or address_of(request)}", period_s) <= most

    def wait(self) -> float:
        return self.wait_s
