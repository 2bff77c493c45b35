from django.core.cache import cache
from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from redis import RedisError

from portal import navigation
from portal.workplace import views as workplace


def home(request: HttpRequest) -> HttpResponse:
    return render(request, "portal/home.html", {"entries": navigation.public_entries()})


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
