from django.core.cache import cache
from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from redis import RedisError

from portal import navigation
from portal.front_page import drawn_panels
from portal.workplace import views as workplace


def home(request: HttpRequest) -> HttpResponse:
    context = {"panels": drawn_panels(request, timezone.localdate()), "entries": navigation.public_entries()}
    return render(request, "portal/home.html", context)


@never_cache
def health(request: HttpRequest) -> HttpResponse:
    state = {"database": "ok", "broker": "ok"}
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError:
        state["database"] = "down"
    try:
        cache.get("health")
    except RedisError:
        state["broker"] = "down"
    healthy = "down" not in state.values()
    return JsonResponse({"status": "ok" if healthy else "down", **state}, status=200 if healthy else 503)


# Names of 0.1.0
desk = workplace.desk
