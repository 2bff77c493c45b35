"""The settings that differ between installations, from the environment. docs/operations.md lists them."""

import json
import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured
from django.utils.functional import lazy

from portal.embedded import addresses
from portal.home import home, secret_key


def env(name: str, default: str = "") -> str:
    return os.environ.get(f"NGARKESA_{name}") or default


def env_count(name: str, default: int) -> int:
    if not (text := env(name, str(default))).isdecimal():
        raise ImproperlyConfigured(f"NGARKESA_{name} must be a whole number, not “{text}”.")
    return int(text)


def _env_object(name: str) -> dict:
    try:
        return {**json.loads(env(name, "{}"))}
    except (ValueError, TypeError) as error:
        raise ImproperlyConfigured(f"NGARKESA_{name} must be a JSON object: {error}.") from error


HOME_DIR = home()
DEBUG = env("DEBUG") == "1"
# Lazy, so that commands without a database write nothing to the home.
SECRET_KEY = env("SECRET_KEY") or lazy(secret_key, str)()

SITE_URL = env("URL", "http://127.0.0.1:8000").rstrip("/")
_site = urlsplit(SITE_URL)
if _site.scheme not in ("http", "https") or not _site.hostname or _site.path:
    raise ImproperlyConfigured(f"NGARKESA_URL must look like https://host, not “{SITE_URL}”.")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", _site.hostname, *env("HOSTS").split()]
CSRF_TRUSTED_ORIGINS = [SITE_URL]

# The site speaks no TLS itself, so an https address means a proxy in front. Without one, no
# X-Forwarded header is believed.
_is_https = _site.scheme == "https"
PROXY_COUNT = ALLAUTH_TRUSTED_PROXY_COUNT = env_count("PROXIES", int(_is_https))
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if PROXY_COUNT else None
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _is_https
SECURE_SSL_HOST = _site.netloc
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
SECURE_HSTS_SECONDS = env_count("HSTS_SECONDS", 365 * 86400) if _is_https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = env("HSTS_SUBDOMAINS", "1") == "1"

DATABASES = {
    "default": dj_database_url.parse(
        os.environ.get("DATABASE_URL") or addresses.database_url(), conn_max_age=300, conn_health_checks=True
    )
}
DATABASES["default"]["PORT"] = DATABASES["default"].get("PORT") or 5432
# A server that vanishes without a word is given up after two minutes, not two hours.
_patience = {"connect_timeout": 30, "keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6}
DATABASES["default"]["OPTIONS"] = _patience | DATABASES["default"].get("OPTIONS", {})

REDIS_URL = os.environ.get("REDIS_URL") or addresses.redis_url()
REDIS_OPTIONS = {"socket_connect_timeout": 5, "socket_timeout": 15}
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": REDIS_URL,
        "OPTIONS": REDIS_OPTIONS,
    }
}
CELERY_BROKER_URL = (
    unquote(REDIS_URL).replace("unix://", "redis+socket://") if REDIS_URL.startswith("unix:") else REDIS_URL
)
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 700_000  # KiB
CELERY_BROKER_CONNECTION_MAX_RETRIES = None

EMAIL_HOST = env("EMAIL_HOST")
EMAIL_PORT = env_count("EMAIL_PORT", 587)
EMAIL_HOST_USER = env("EMAIL_USER")
EMAIL_HOST_PASSWORD = env("EMAIL_PASSWORD")
# Port 465 speaks TLS from the first byte (RFC 8314). Other ports start plain, and turn to it by STARTTLS.
_mail_tls = env("EMAIL_TLS", "1")
if _mail_tls not in ("0", "1", "implicit"):
    raise ImproperlyConfigured(f"NGARKESA_EMAIL_TLS must be 1, implicit or 0, not “{_mail_tls}”.")
EMAIL_USE_SSL = _mail_tls == "implicit" or (_mail_tls == "1" and EMAIL_PORT == 465)
EMAIL_USE_TLS = _mail_tls == "1" and not EMAIL_USE_SSL
EMAIL_TIMEOUT = env_count("EMAIL_TIMEOUT", 10)
EMAIL_BACKEND = f"django.core.mail.backends.{'smtp' if EMAIL_HOST else 'filebased'}.EmailBackend"
EMAIL_FILE_PATH = HOME_DIR / "outbox"
DEFAULT_FROM_EMAIL = env("EMAIL_FROM", "ngarkesa@localhost")

STATIC_ROOT = env("STATIC_ROOT") or None
MEDIA_ROOT = HOME_DIR / "files"
WATCHED_FOLDER = Path(env("WATCHED_FOLDER") or HOME_DIR / "inbox")
FILE_UPLOAD_PERMISSIONS = 0o600
FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o700
# django-storages keeps a file that it reads in memory up to this size, and at its default of 0, whole.
AWS_S3_MAX_MEMORY_SIZE = 8 << 20
STORAGES = {
    "default": {
        "BACKEND": env("STORAGE", "django.core.files.storage.FileSystemStorage"),
        "OPTIONS": _env_object("STORAGE_OPTIONS"),
    },
    "staticfiles": {
        "BACKEND": "whitenoise.storage.CompressedManifestStaticFilesStorage"
        if STATIC_ROOT
        else "django.contrib.staticfiles.storage.StaticFilesStorage",
        # Unlike uploads: one user collects them, and in the image another serves them.
        "OPTIONS": {"file_permissions_mode": 0o644, "directory_permissions_mode": 0o755},
    },
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"},
        "json": {"()": "portal.logs.JsonFormatter"},
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": env("LOG_FORMAT", "text")}},
    "root": {"handlers": ["console"], "level": env("LOG_LEVEL", "WARNING").upper()},
    # Celery would add three lines to each job's own, and to each tick of the schedule.
    "loggers": {name: {"level": "WARNING"} for name in ("celery.app.trace", "celery.worker.strategy")},
}
