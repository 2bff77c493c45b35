"""The pages that show losses: by company, side by side, and the calculator."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from losses import charts, forms, operations
from losses.calc.normative import History, normative_losses
from losses.calc.periods import Period, quarters_of
from losses.models import BALANCE, LICENCE_REPORT, READERS, Comparator
from losses.panels import balance_panel, benchmark_panel, unfiled_panel
from losses.queries.balances import Terms, companies_for, filed_by, outturns
from losses.queries.comparison import side_by_side
from losses.views.filing import chosen_test_year
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Organisation, Role
from portal.casework.flow import WITHDRAWN
from portal.casework.queries import cases_for
from portal.errors import InputError
from portal.pages import add_error, bound, form_page

YEARS_OF_FILINGS = 3


def _filings(request: UserRequest, company: Organisation) -> list[tuple[int, list[dict[str, Any]]]]:
    """For recent years: each quarter's, the year's and the licence report's case, or its deadline."""
    cases = cases_for(request.user).filter(organisation=company, kind__in=[BALANCE, LICENCE_REPORT])
    latest = {(case.kind, case.key): case for case in cases.exclude(state=WITHDRAWN.name).reverse()}
    today = timezone.localdate()
    terms = Terms()

    def cell(kind: str, period: Period) -> dict[str, Any]:
        is_balance = kind == BALANCE
        url = reverse("losses:balance" if is_balance else "losses:licence-report", args=[str(period)])
        return {
            "case": latest.get((kind, str(period))),
            "due": terms.due(period) if is_balance else terms.window(period.year)[1],
            "has_ended": period.end_day <= today,
            "url": url if request.user.organisation == company else "",
        }

    rows = []
    for year in range(today.year, today.year - YEARS_OF_FILINGS, -1):
        balances = [cell(BALANCE, period) for period in [*quarters_of(year), Period(year)]]
        rows.append((year, [*balances, cell(LICENCE_REPORT, Period(year))]))
    return rows


@allow(*READERS)
def company(request: UserRequest) -> HttpResponse:
    listed = list(companies_for(request.user))
    code = request.GET.get("company")
    chosen = next((item for item in listed if not code or item.code == code), None)
    context: dict[str, Any] = {"title": _("Energy balances"), "companies": listed, "company": chosen}
    if not chosen:
        if code:
            raise Http404
        return render(request, "losses/company.html", context)
    filed = filed_by(chosen)
    # A year is listed after its fourth quarter, and the page opens on the latest whole year.
    periods = sorted(filed, key=lambda period: (period.year, period.quarter or 5), reverse=True)
    period = max(filed, key=lambda period: (not period.quarter, period), default=None)
    if asked := request.GET.get("period"):
        period = Period.parse(asked)
        if period not in filed:
            raise Http404
    years = outturns(chosen, filed, timezone.localdate().year)
    context |= {
        "periods": periods,
        "period": period,
        "years": years[::-1],
        "years_chart": charts.years(years),
        "priced": next((item for item in years if Period(item.year) == period and item.cost), None),
        "lacks_price": any(
            item.excess_points is not None and item.price_eur_per_mwh is None for item in years
        ),
        "filings": _filings(request, chosen),
        **unfiled_panel(chosen, filed, timezone.localdate()),
        **(balance_panel(chosen, filed[period]) if period else {}),
    }
    return render(request, "losses/company.html", context)


@allow(*READERS)
def compare(request: UserRequest) -> HttpResponse:
    compared = side_by_side()
    context = {
        "title": _("Companies compared"),
        "companies": compared,
        "chart": charts.side_by_side(compared),
    }
    return render(request, "losses/compare.html", context)


@allow(Role.ERO)
def comparator(request: UserRequest, pk: int | None = None) -> HttpResponse:
    stored = get_object_or_404(Comparator, pk=pk) if pk else None

    def save(form: forms.ComparatorForm) -> str:
        operations.save_comparator(request.user, form.instance, form.losses_pct())
        return "losses:compare"

    title = stored.name if stored else _("Add a company to compare")
    context: dict[str, Any] = {
        "template": "losses/comparator.html",
        "back_url": reverse("losses:compare"),
        "pk": pk,
    }
    return form_page(
        request, bound(request, forms.ComparatorForm, instance=stored), save, title=title, **context
    )


@allow(Role.ERO)
@require_POST
def remove_comparator(request: UserRequest, pk: int) -> HttpResponse:
    operations.remove_comparator(request.user, get_object_or_404(Comparator, pk=pk))
    return redirect("losses:compare")


@allow(*READERS)
def calculator(request: UserRequest) -> HttpResponse:
    """Stores nothing: the figures live in the address."""
    test_year = chosen_test_year(request)
    form = forms.HistoryForm(
        request.GET if f"loss_{test_year}" in request.GET else None, test_year=test_year, given={}
    )
    form.fields["study_pct"].help_text = ""  # There is nothing to attach a report to.
    context = {"title": _("Level calculator"), "form": form, "test_year": test_year, "is_calculator": True}
    if form.is_valid():
        try:
            with forms.errors_on(form.input_fields()):
                history = History.parse(form.history() | Terms().level_term(test_year))
                context |= {"history": history, "result": normative_losses(history)}
        except InputError as error:
            add_error(form, error)
    context["intro"] = _("Try any figures. Nothing is stored.")
    return render(request, "losses/history_form.html", context | benchmark_panel(None))
