"""The approved levels and their decisions, for anyone."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _

from losses.calc.normative import History
from losses.lists import ApprovalList
from losses.queries.levels import approvals, by_company, level_among
from losses.reports import approval_facts
from portal.lists.pages import list_page

MOST_YEARS_SHOWN = 10


def approved(request: HttpRequest) -> HttpResponse:
    decisions = list(approvals())
    this_year = timezone.localdate().year
    last_year = max([this_year + 1, *(approval.last_year for approval in decisions)])
    years = range(this_year - 2, last_year + 1)[:MOST_YEARS_SHOWN]
    rows = [
        (company, [level_among(of_company, year) for year in years])
        for company, of_company in by_company(decisions).items()
    ]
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
    if calculation := approval.calculation:
        history = History.parse(calculation.inputs)
        context |= {
            "history": history,
            "result": calculation.result,
            "losses": sorted(history.actual_loss_pct.items()),
        }
    return render(request, "losses/decision.html", context)
