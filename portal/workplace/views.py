from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.vary import vary_on_headers

from portal.accounts.access import UserRequest, signed_in
from portal.casework.obligations import coming_duties
from portal.navigation import todos_for
from portal.workplace import search as searching
from portal.workplace.guide import guide_for
from portal.workplace.panels import panels_for

TODOS_SHOWN = 8
DEADLINES_SHOWN = 4
LONGEST_SEARCH = 100


@signed_in
def desk(request: UserRequest) -> HttpResponse:
    today = timezone.localdate()
    guide = guide_for(request.user)
    todos = [todo for todo in todos_for(request.user) if not guide.repeats(todo)]
    listed_deadlines = {(todo.url, todo.due) for todo in todos}
    deadlines = [
        duty for duty in coming_duties(request.user, today) if (duty.url, duty.due) not in listed_deadlines
    ]
    context = {
        "title": _("Desk"),
        "today": today,
        "guide": guide,
        "todos": todos,
        "first_todos": todos[:TODOS_SHOWN],
        "further_todos": todos[TODOS_SHOWN:],
        "deadlines": deadlines[:DEADLINES_SHOWN],
        "panels": panels_for(request.user),
    }
    return render(request, "workplace/desk.html", context)


@signed_in
@vary_on_headers("X-Requested-With")
def panel(request: UserRequest, name: str) -> HttpResponse:
    """One panel: bare for the desk's script, and as a page of its own for a browser without scripts."""
    chosen = next((panel for panel in panels_for(request.user) if panel.name == name), None)
    if chosen is None:
        raise Http404
    context = {"title": _("Desk"), "panel": chosen, "glance": chosen.read(request.user)}
    if "X-Requested-With" in request.headers:
        return render(request, "workplace/_panel.html", context)
    return render(request, "workplace/panel.html", context)


@signed_in
def guide(request: UserRequest) -> HttpResponse:
    context = {"title": _("Day one"), "guide": guide_for(request.user)}
    return render(request, "workplace/guide.html", context)


@signed_in
def search(request: UserRequest) -> HttpResponse:
    words = request.GET.get("words", "").strip()[:LONGEST_SEARCH]
    kinds = searching.search(request.user, words) if words else []
    context = {"title": _("Search results"), "site_search": words, "kinds": kinds}
    return render(request, "workplace/search.html", context)
