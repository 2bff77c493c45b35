from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest, allow
from portal.accounts.queries import duties_begin
from portal.casework import obligations, operations, queries
from portal.casework.flow import Side
from portal.casework.kinds import CaseKind, all_kinds
from portal.casework.lists import MET_STATES, CaseList, MetDutyList
from portal.lists.pages import list_page


def _startable(request: UserRequest) -> list[CaseKind]:
    kinds = [kind for kind in all_kinds().values() if kind.starts_from_list and Side.FILER in kind.opened_by]
    return [kind for kind in kinds if request.user.role in kind.filers]


@allow(*queries.CASE_ROLES)
def cases(request: UserRequest) -> HttpResponse:
    context = {"startable": _startable(request)}
    return list_page(request, CaseList(request.user, request.GET), "casework/cases.html", context)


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
    met_duties = MetDutyList(request.user, request.GET)
    today = timezone.localdate()
    own_rows = []
    other_rows = []
    for duty in met_duties.duties:
        state = duty.state_on(today)
        if state in MET_STATES:
            continue
        label, tone = obligations.STATES[state]
        row = {"duty": duty, "label": label, "tone": tone, "url": met_duties.url_of(duty)}
        if duty.is_held_by(request.user):
            own_rows.append(row)
        else:
            other_rows.append(row)
    context = {
        "title": _("Obligations"),
        "own": own_rows,
        "others": other_rows,
        "is_ero": queries.side_of(request.user) == Side.ERO,
        "start_day": duties_begin(),
    }
    return list_page(request, met_duties, "casework/obligations.html", context)
