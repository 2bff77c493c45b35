from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _

from losses.calc.normative import History
from losses.lists import ApprovalList
from losses.queries.levels import approvals, level_among
from losses.reports import approval_facts
from portal.lists.pages import list_page


def approved(request: HttpRequest) -> HttpResponse:
    decisions, this_year = list(approvals()), timezone.localdate().year
    years = range(this_year - 2, max([this_year + 1, *(item.last_year for item in decisions)]) + 1)[:10]
    rows = []
    for company in sorted({item.organisation for item in decisions}, key=str):
        own = [item for item in decisions if item.organisation == company]
        rows.append((company, [level_among(own, year) for year in years]))
    context = {"title": _("Approved losses"), "years": years, "rows": rows}
    return list_page(request, ApprovalList(request.user, request.GET), "losses/approved.html", context)


def decision(request: HttpRequest, pk: int) -> HttpResponse:
    approval = get_object_or_404(approvals(), pk=pk)
    overlapping = {"first_year__lte": approval.last_year, "last_year__gte": approval.first_year}
    context = {
        "title": _("Approved losses for %(years)s") % {"years": approval.years},
        "approval": approval,
        "facts": approval_facts(approval),
        "later": approvals().filter(organisation=approval.organisation, pk__gt=pk, **overlapping),
    }
    if worked := approval.calculation:
        history = History.parse(worked.inputs)
        context |= {
            "history": history,
            "result": worked.result,
            "losses": sorted(history.actual_loss_pct.items()),
        }
    return render(request, "losses/decision.html", context)
