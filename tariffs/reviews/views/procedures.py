"""Starting a procedure and editing its draft, the annual round, and the investment plan."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import pgettext
from django.views.decorators.http import require_POST

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.casework.kinds import all_kinds
from portal.casework.models import Case
from portal.casework.operations import save_draft
from portal.casework.queries import cases_for, may_edit
from portal.errors import InputError
from portal.lists.pages import list_page
from portal.pages import bound, chosen, form_page
from portal.text import msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.parts import ASSET_CLASSES, PARTS
from tariffs.revenue.models import Scenario
from tariffs.reviews import queries
from tariffs.reviews.cases.base import Procedure
from tariffs.reviews.cases.substitution import Substitution
from tariffs.reviews.forms import ProcedureForm, StartForm, YearForm
from tariffs.reviews.lists import ReviewList
from tariffs.reviews.round import stages_of

parties = allow(*revenue.MODEL_ROLES)
licensees = allow(*revenue.LICENSEES)


def _procedures() -> dict[str, Procedure]:
    return {name: kind for name, kind in all_kinds().items() if isinstance(kind, Procedure)}


def _this_year() -> int:
    return revenue.tariff_year(timezone.localdate())


@parties
def reviews(request: UserRequest) -> HttpResponse:
    year = _this_year() + 1
    held = set(revenue.parts_for(request.user))
    kinds = [kind for kind in _procedures().values() if kind.summary and held & set(kind.activities)]
    reference = revenue.find_reference(year)
    unneeded = "periodic-review" if reference and reference.first_year < year else "yearly-adjustment"
    rows = []
    for kind in sorted(kinds, key=lambda kind: (kind.name == unneeded, not kind.phase, str(kind.label))):
        has_deadlines = kind.phase and kind.name != unneeded
        deadlines = queries.deadlines(kind.phase, year) if has_deadlines else None
        rows.append({"kind": kind, "deadlines": deadlines, "may_start": bool(kind.choices_for(request.user))})
    context = {
        "rows": rows,
        "year": year,
        "starts": revenue.year_start(year),
    }
    return list_page(request, ReviewList(request.user, request.GET), "reviews/reviews.html", context)


@parties
def annual_round(request: UserRequest) -> HttpResponse:
    year = chosen(request, YearForm, year=_this_year() + 1)["year"]
    context = {
        "title": _("Annual round %(year)s") % {"year": year},
        "year": year,
        "starts": revenue.year_start(year),
        "reference": revenue.find_reference(year),
        "stages": stages_of(request.user, year),
    }
    return render(request, "reviews/round.html", context)


@parties
def start(request: UserRequest, kind: str) -> HttpResponse:
    procedure = _procedures().get(kind)
    if procedure is None or not procedure.summary:
        raise Http404
    if not (parts := procedure.choices_for(request.user)):
        raise InputError(msg("You hold no activity for which you can start this procedure."))
    initial: dict[str, Any] = {"year": request.GET.get("year", _this_year() + bool(procedure.phase))}
    if "parts" in request.GET and not procedure.one_activity:
        initial["parts"] = request.GET.getlist("parts")
    return form_page(
        request,
        bound(request, StartForm, kind=procedure, parts=parts, initial=initial),
        lambda form: procedure.start(request.user, **form.cleaned_data),
        title=procedure.label,
        intro=procedure.summary,
        submit=pgettext("verb", "Start"),
        back_url=reverse("reviews:reviews"),
    )


@parties
def proposal(request: UserRequest, pk: int) -> HttpResponse:
    case = get_object_or_404(cases_for(request.user), pk=pk, kind__in=_procedures())
    # The form shows the draft, which only the side that is editing it may see.
    if not may_edit(request.user, case) and (request.method != "POST" or request.user.role == Role.ERO):
        return redirect(case)

    def save(form: ProcedureForm) -> Case:
        save_draft(request.user, case, data=case.data | form.draft())
        return case

    form = bound(request, _procedures()[case.kind].form_class, case=case)
    context = {"intro": form.intro, "back_url": case.get_absolute_url()}
    return form_page(request, form, save, title=case.title, done=_("The draft is saved."), **context)


def _chosen_period(references: list[Scenario], first_year: str | None) -> Scenario | None:
    """The reference that starts in that year. Without a year: the running one, or else the latest."""
    if first_year:
        for reference in references:
            if str(reference.first_year) == first_year:
                return reference
        raise Http404
    running = [reference for reference in references if _this_year() in reference.years]
    return next(iter(running or references), None)


@parties
def plan(request: UserRequest) -> HttpResponse:
    references = list(revenue.scenarios_for(request.user).filter(is_reference=True))
    reference = _chosen_period(references, request.GET.get("period"))
    projects = queries.investment_plan(reference, revenue.parts_for(request.user)) if reference else []
    context = {
        "references": references,
        "reference": reference,
        "rows": [
            (PARTS[project.part], project, ASSET_CLASSES[project.asset_class], cost)
            for project, cost in projects
        ],
        "is_ero": request.user.role == Role.ERO,
        "may_substitute": reference and reference.last_year > _this_year(),
        "page": cases_for(request.user).filter(kind=Substitution.name)[:50],
    }
    return render(request, "reviews/plan.html", context)


@licensees
@require_POST
def substitute(request: UserRequest, pk: int, key: str) -> HttpResponse:
    reference = get_object_or_404(revenue.scenarios_for(request.user), pk=pk, is_reference=True)
    projects = queries.investment_plan(reference, revenue.parts_for(request.user))
    part = next((asset.part for asset, _cost in projects if asset.key == key), None)
    if part is None:
        raise Http404
    year = min(max(_this_year() + 1, reference.first_year), reference.last_year)
    case = _procedures()[Substitution.name].start(request.user, year, [part], project=key)
    return redirect("reviews:proposal", case.pk)
