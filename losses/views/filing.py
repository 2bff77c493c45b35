"""The pages on which a company drafts its filings, and ERO starts its own decision."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from losses import forms, operations, sheets
from losses.calc.periods import Period
from losses.models import ADJUSTMENT, APPLICATION, BALANCE, DIRECT, GRID_ROLES, LICENCE_REPORT
from losses.panels import benchmark_panel
from losses.queries.balances import Terms, filed_by, voltages_of, yearly_pct
from losses.queries.levels import approvals
from losses.upload_kinds import BALANCE_FILE
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Organisation, Role
from portal.casework.kinds import kind_named
from portal.casework.models import Case
from portal.casework.operations import open_case
from portal.casework.queries import cases_for
from portal.downloads import table_response
from portal.errors import InputError
from portal.pages import bound, form_page
from portal.text import msg
from portal.uploads.operations import import_at_once
from portal.uploads.pages import upload_form_page

filers = allow(*GRID_ROLES)


def _company(request: UserRequest) -> Organisation:
    if not request.user.organisation:
        raise InputError(msg("Your account belongs to no organisation."))
    return request.user.organisation


def _latest(request: UserRequest, kind: str, key: object = "") -> Case | None:
    return cases_for(request.user).filter(kind=kind, key=str(key)).first()


def _draft_page(request: UserRequest, form: Any, save: Any, title: Any, **context: Any) -> HttpResponse:
    context = {"submit": _("Save and check"), "back_url": reverse("losses:company")} | context
    return form_page(request, form, save, title=title, done=_("The draft is saved."), **context)


def chosen_test_year(request: UserRequest) -> int:
    form = forms.TestYearForm({"test_year": request.GET.get("test_year", timezone.localdate().year - 1)})
    if not form.is_valid():
        raise InputError(msg("“%(year)s” is not a test year.", year=request.GET["test_year"][:20]))
    return form.cleaned_data["test_year"]


@filers
def choose_period(request: UserRequest) -> HttpResponse:
    def go(form: forms.BalancePeriodForm) -> str:
        operations.require_ended(form.period)
        return reverse("losses:balance", args=[str(form.period)])

    form = bound(
        request, forms.BalancePeriodForm, initial=vars(Period.quarter_of(timezone.localdate()).shifted(-1))
    )
    context = {"submit": _("Continue"), "back_url": reverse("losses:company")}
    return form_page(request, form, go, title=_("File an energy balance"), **context)


@filers
def template(request: UserRequest) -> HttpResponse:
    return table_response("xlsx", "energy-balance", [sheets.template(voltages_of(_company(request)))])


@filers
def balance(request: UserRequest, period: str) -> HttpResponse:
    chosen = Period.parse(period)
    case = _latest(request, BALANCE, chosen)
    if case and case.is_open and not case.current.editable and request.method != "POST":
        return redirect(case)
    levels = case.data["levels"] if case else [{"name": name} for name in voltages_of(_company(request))]

    def save(form: forms.BalanceForm) -> Case:
        with forms.errors_on(form.input_fields()):
            return operations.save_balance(request.user, chosen, form.levels())

    form = bound(request, forms.BalanceForm, levels=levels)
    context = {
        "template": "losses/balance_form.html",
        "period": period,
        "due": None if case else Terms().due(chosen),
    }
    return _draft_page(request, form, save, chosen.title, **context)


@filers
def upload(request: UserRequest, period: str) -> HttpResponse:
    chosen = Period.parse(period)

    options = {"company": _company(request).pk, "period": str(chosen)}

    def at_once(form: forms.BalanceUploadForm) -> Case | None:
        imported = import_at_once(request.user, BALANCE_FILE, form.cleaned_data["file"], options)
        for note in [*imported.effect.warnings, *imported.effect.notes]:
            messages.info(request, str(note))
        messages.success(request, _("The draft is saved."))
        return _latest(request, BALANCE, chosen)

    return upload_form_page(
        request,
        bound(request, forms.BalanceUploadForm),
        BALANCE_FILE,
        at_once,
        options=options,
        title=chosen.title,
        template_url=reverse("losses:template"),
        back_url=reverse("losses:balance", args=[period]),
    )


@filers
def licence_report(request: UserRequest, year: int) -> HttpResponse:
    if request.method == "POST":
        return redirect(open_case(request.user, LICENCE_REPORT, key=year))
    kind = kind_named(LICENCE_REPORT)
    title, due = kind.opening(_company(request), str(year))
    return render(request, "casework/start.html", {"title": title, "due": due, "kind": kind})


@filers
def apply(request: UserRequest) -> HttpResponse:
    test_year = chosen_test_year(request)
    company = _company(request)
    case = _latest(request, APPLICATION, test_year)
    given = case.data if case and case.is_open else {"actual_loss_pct": yearly_pct(filed_by(company))}

    def save(form: forms.HistoryForm) -> Case:
        with forms.errors_on(form.input_fields()):
            return operations.save_application(request.user, form.history())

    form = bound(request, forms.HistoryForm, test_year=test_year, given=given)
    context = {"template": "losses/history_form.html", "test_year": test_year, **benchmark_panel(company)}
    intro = _(
        "The filed years are filled in. Leave the first years empty if the company's history is shorter."
    )
    return _draft_page(request, form, save, _("Apply for a loss level"), intro=intro, **context)


@filers
def adjust(request: UserRequest) -> HttpResponse:
    company = _company(request)
    case = _latest(request, ADJUSTMENT)
    given: dict[str, Any] = {}
    if case and case.is_open:
        given = case.data | {"note": case.note}
    elif last := approvals().filter(organisation=company).first():
        first_year = min(max(last.first_year, timezone.localdate().year), last.last_year)
        given = {"first_year": first_year, "last_year": last.last_year}

    def save(form: forms.AdjustmentForm) -> Case:
        return operations.save_adjustment(request.user, form.cleaned_data, form.cleaned_data["justification"])

    form = bound(request, forms.AdjustmentForm, voltages=voltages_of(company), given=given)
    intro = _("Enter the level that you ask for: in total, by voltage level, or both.")
    return _draft_page(request, form, save, kind_named(ADJUSTMENT).label, intro=intro)


@allow(Role.ERO)
def set_directly(request: UserRequest) -> HttpResponse:
    def start(form: forms.CompanyForm) -> str:
        case = open_case(request.user, DIRECT, organisation=form.cleaned_data["company"])
        return reverse("casework:step", args=[case.pk, "approve"])

    intro = _(
        "Set or adjust a company's level without an application. You give the figures and reasons next."
    )
    context = {"intro": intro, "submit": _("Continue"), "back_url": reverse("losses:company")}
    form = bound(request, forms.CompanyForm, initial=request.GET.dict())
    return form_page(request, form, start, title=_("Set a loss level"), **context)
