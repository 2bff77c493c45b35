"""The settings that every installation shares. The others are in `portal.deployment`."""

from importlib.util import find_spec
from pathlib import Path

from portal.deployment import *  # noqa: F403
from portal.deployment import PROXY_COUNT, STATIC_ROOT, env, env_count

BASE_DIR = Path(__file__).resolve().parent.parent
ASSETS_DIR = BASE_DIR if (BASE_DIR / "manage.py").exists() else BASE_DIR / "ngarkesa_assets"

PROJECT_APPS = [
    "portal",
    "portal.accounts",
    "portal.audit",
    "portal.jobs",
    "portal.calendar",
    "portal.parameters",
    "portal.calculations",
    "portal.notifications",
    "portal.safeguards",
    "portal.forms",
    "portal.lists",
    "portal.uploads",
    "portal.casework",
    "portal.workplace",
    "portal.manual",
    "clp.register",
    "clp.metering",
    "clp.profiles",
    "clp.system",
    "clp.weather",
    "clp.sampling",
    "clp.settlement",
    "clp.privacy",
    "losses",
    "tariffs.revenue",
    "tariffs.reviews",
    "tariffs.consumers",
    "tariffs.retail",
]
INSTALLED_APPS = [
    *PROJECT_APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.postgres",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "crispy_forms",
    "crispy_bootstrap5",
    "rest_framework",
    "knox",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "portal.logs.log_requests",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.caching.VisitorCacheMiddleware",
    "django.middleware.gzip.GZipMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.middleware.http.ConditionalGetMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "portal.languages.LanguageMiddleware",
    "portal.rationing.limit_bodies",
    "portal.rationing.ration_visitors",
    "portal.memo.remember_reads",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.accounts.middleware.SecondFactorMiddleware",
    "portal.middleware.BadInputMiddleware",
    "portal.forms.once.SendOnceMiddleware",
    "portal.audit.middleware.log_downloads",
    "portal.files.tidy_after_requests",
]
# Each takes a user and the route that their role may open, and may raise PermissionDenied.
ACCESS_CONDITIONS = ["clp.privacy.conditions.refuse_after_agreement"]
CACHE_PUBLIC_PAGES = True
# How long after a change a visitor may still get the page from before it.
CACHE_LAG_S = 0.05
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.navigation.frame",
            ],
            "builtins": [
                "portal.known_names",
                "django.templatetags.i18n",
                "django.templatetags.static",
                "portal.templatetags.portal",
            ],
        },
    }
]
CRISPY_ALLOWED_TEMPLATE_PACKS = CRISPY_TEMPLATE_PACK = "bootstrap5"
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000
DATA_UPLOAD_MAX_NUMBER_FILES = 1_000

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "desk"
ACCOUNT_ADAPTER = "portal.accounts.adapter.Adapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
# Whoever has just chosen a password need not type it again. A second factor is still asked for.
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Ngarkesa] "
SESSION_COOKIE_AGE = 12 * 3600
MFA_ADAPTER = "portal.accounts.adapter.SecondFactorAdapter"
MFA_TOTP_ISSUER = "Ngarkesa"
MFA_TOTP_TOLERANCE = 1
MFA_ALLOW_UNVERIFIED_EMAIL = True
SECOND_FACTOR_ROLES = ["ero", "admin"]
CSRF_FAILURE_VIEW = "portal.forms.views.expired"
# Whether a new installation needs a second person at the gate, until ERO decides.
SECOND_PERSON_AT_FIRST = True
# Whether a new installation's duties begin on the day it is installed, until an administrator sets a date.
DUTIES_BEGIN_AT_INSTALLATION = True

LANGUAGE_CODE = "en"
LANGUAGES = [("sq", "Shqip"), ("sr-latn", "Srpski"), ("en", "English")]
LANGUAGE_COOKIE_AGE = 365 * 86_400
LOCALE_PATHS = [BASE_DIR / "portal" / "locale"]
TIME_ZONE = CELERY_TIMEZONE = "Europe/Belgrade"
FORMAT_MODULE_PATH = "portal.formats"

STATIC_URL = "/static/"
_plotly = find_spec("plotly")
assert _plotly
STATICFILES_DIRS = [ASSETS_DIR / "static", ("plotly", Path(str(_plotly.origin)).parent / "package_data")]
WHITENOISE_USE_FINDERS = WHITENOISE_AUTOREFRESH = not STATIC_ROOT

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        # Plotly writes inline styles, and draws heat maps as data images.
        "style-src": ["'self'", "'unsafe-inline'"],
        "img-src": ["'self'", "data:", "blob:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "knox.auth.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["portal.accounts.access.Nobody"],
    "DEFAULT_PARSER_CLASSES": [
        "portal.rest.UnicodeJsonParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.rest.handle_exception",
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "portal.rest.FirstRenderer",
    "NUM_PROXIES": PROXY_COUNT,
    "COERCE_DECIMAL_TO_STRING": False,
    "DEFAULT_THROTTLE_CLASSES": ["portal.throttling.ApiThrottle"],
}
API_RATE_ANON = env("API_RATE_ANON", "600/min")
API_RATE_USER = env("API_RATE_USER", "3000/min")
# Of computing, for one address in a minute. 0 means no limit.
VISITOR_SECONDS = env_count("VISITOR_SECONDS", 30)
REST_KNOX = {"TOKEN_TTL": None}
SPECTACULAR_SETTINGS = {
    "TITLE": "Ngarkesa API",
    "DESCRIPTION": "Published data needs no sign-in. The rest takes `Authorization: Token <your token>`.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    # Deep links put a link inside each button, which screen readers cannot reach.
    "SWAGGER_UI_SETTINGS": {"deepLinking": False},
}
