from django.db.models import F
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest, allow
from portal.accounts.queries import duties_begin
from portal.casework import obligations, operations, queries
from portal.casework.flow import Side
from portal.casework.kinds import CaseKind, all_kinds
from portal.pages import paginate


def _startable(request: UserRequest) -> list[CaseKind]:
    kinds = [kind for kind in all_kinds().values() if kind.starts_from_list and Side.FILER in kind.opened_by]
    return [kind for kind in kinds if request.user.role in kind.filers]


@allow(*queries.CASE_ROLES)
def cases(request: UserRequest) -> HttpResponse:
    visible, kind = queries.cases_for(request.user), request.GET.get("kind", "")
    kinds = [all_kinds()[name] for name in visible.order_by("kind").values_list("kind", flat=True).distinct()]
    if kind:
        visible = visible.filter(kind=kind)
    side = queries.side_of(request.user)
    context = {
        "waiting": visible.filter(waits_for=side).order_by(F("due").asc(nulls_last=True), "changed_at"),
        "page": paginate(
            request, visible.exclude(waits_for=side).order_by("-waits_for", "-changed_at", "-pk")
        ),
        "kinds": kinds,
        "kind": kind,
        "startable": _startable(request),
    }
    return render(request, "casework/cases.html", context)


@allow(*queries.FILER_ROLES)
def start(request: UserRequest, kind: str) -> HttpResponse:
    """Starts a kind that has no page of its own. `?key=` says what the case is about."""
    definition = next((item for item in _startable(request) if item.name == kind), None)
    key = request.GET.get("key", "")
    if not definition or not request.user.organisation or len(key) > 100:
        raise Http404
    if request.method == "POST":
        return redirect("casework:draft", operations.open_case(request.user, kind, key=key).pk)
    title, due = definition.opening(request.user.organisation, key)
    return render(request, "casework/start.html", {"title": title, "due": due, "kind": definition})


@allow(*queries.CASE_ROLES)
def duties(request: UserRequest) -> HttpResponse:
    today, is_ero = timezone.localdate(), queries.side_of(request.user) == Side.ERO
    own, others, met = list[dict](), list[dict](), list[dict]()
    for duty in obligations.duties_for(request.user, today):
        state, is_own = duty.state_on(today), duty.is_held_by(request.user)
        label, tone = obligations.STATES[state]
        # Another's duty may lead to a page that only they can open.
        is_linked = is_own or (duty.case is not None and not duty.case.private_to)
        row = {"duty": duty, "label": label, "tone": tone, "url": duty.url if is_linked else ""}
        (met if state in ("done", "late") else own if is_own else others).append(row)
    context = {"title": _("Obligations"), "own": own, "others": others, "is_ero": is_ero}
    context["start_day"] = duties_begin()
    return render(request, "casework/obligations.html", context | {"page": paginate(request, met, 25)})
