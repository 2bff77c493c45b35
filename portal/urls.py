"""Each app's `urls` module is mounted at the root, and its `api` module under /api/v1/."""

from importlib.util import find_spec

from django.conf import settings
from django.urls import URLPattern, URLResolver, include, path
from django.views.decorators.csrf import csrf_exempt
from django.views.i18n import set_language
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.negotiation import DefaultContentNegotiation

from portal import views
from portal.workplace.views import desk


def _mounted(module: str) -> list[URLResolver]:
    names = [f"{app}.{module}" for app in settings.PROJECT_APPS if app != "portal"]
    return [path("", include(name)) for name in names if find_spec(name)]


urlpatterns: list[URLPattern | URLResolver] = [
    path("", views.home, name="home"),
    path("desk/", desk, name="desk"),
    path("healthz", views.health, name="health"),
    # Without a token, so that public pages stay the same for everyone and can be cached.
    path("language/", csrf_exempt(set_language), name="language"),
    path("accounts/", include("portal.accounts.sign_in_urls")),
    path(
        "api/schema/",
        SpectacularAPIView.as_view(content_negotiation_class=DefaultContentNegotiation),
        name="schema",
    ),
    path(
        "api/docs/",
        SpectacularSwaggerSplitView.as_view(url_name="schema", template_name="portal/api_docs.html"),
        name="api-docs",
    ),
    path("api/v1/", include((_mounted("api"), "api"))),
    *_mounted("urls"),
]
handler500 = "portal.outages.server_error"
