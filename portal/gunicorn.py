"""Gunicorn's settings."""

import gc
import logging

from portal.deployment import LOGGING

logging.captureWarnings(True)
preload_app = True
threads = 4
graceful_timeout = 5
# Only NGARKESA_PROXIES decides whether a proxy's headers are believed.
secure_scheme_headers: dict[str, str] = {}
logconfig_dict = LOGGING | {
    "loggers": {
        "gunicorn.error": {"handlers": [], "propagate": True, "level": "INFO"},
        "gunicorn.access": {"handlers": [], "propagate": False, "level": "WARNING"},
    }
}


def when_ready(_server: object) -> None:
    # Otherwise each full collection goes through all the loaded code, and every request waits for it.
    gc.freeze()
