"""Limits on API requests, counted in Redis so that all web processes share them."""

import time
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.cache import cache
from redis import RedisError
from rest_framework.throttling import SimpleRateThrottle


class ApiThrottle(SimpleRateThrottle):
    """One counter a period for each user, or address. DRF's own list of times loses counts under load."""

    def get_rate(self) -> str:
        return settings.API_RATE_ANON

    def allow_request(self, request: Any, view: Any) -> bool:
        user_id = getattr(getattr(request, "user", None), "pk", None)
        most, period_s = self.parse_rate(settings.API_RATE_USER if user_id else settings.API_RATE_ANON)
        assert most is not None
        assert period_s
        number, into_s = divmod(time.time(), period_s)
        self.wait_s = period_s - into_s
        key = f"api:{user_id or self.get_ident(request)}:{number}"
        try:
            with suppress(ValueError):  # the period's first request
                return cache.incr(key) <= most
            return cache.add(key, 1, 2 * period_s) or cache.incr(key) <= most
        except RedisError:
            # Reading published data should not stop with the broker.
            return True

    def wait(self) -> float:
        return self.wait_s
