"""The DSO's losses by the hour, and the draft balance that they fill in."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.settlement.queries.access import has_access
from clp.settlement.views.charts import stacked
from clp.settlement.views.shared import by_agreement, link
from losses import operations
from losses.calc.periods import Period
from losses.models import BALANCE
from losses.queries.hourly import hourly_losses
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Organisation, Role
from portal.casework.queries import cases_for
from portal.downloads import File, file_response, table_file
from portal.errors import InputError
from portal.jobs.files import file_by_job
from portal.text import msg

QUARTERS_OFFERED = 12


def _chosen_period(request: UserRequest) -> Period:
    key = request.GET.get("period")
    return Period.parse(key) if key else Period.quarter_of(timezone.localdate())


def _dso(request: UserRequest) -> Organisation:
    companies = Organisation.objects.filter(kind=Role.DSO)
    dso = companies.filter(pk=request.user.organisation_id or 0).first() or companies.first()
    if not dso or not has_access(request.user):
        raise Http404
    return dso


@allow(*STAFF)
@by_agreement
def hourly(request: UserRequest) -> HttpResponse:
    period = _chosen_period(request)
    this_quarter = Period.quarter_of(timezone.localdate())
    offered = {period, *(this_quarter.shifted(-back) for back in range(QUARTERS_OFFERED))}
    context: dict[str, Any] = {"period": period, "periods": sorted(offered, reverse=True)}
    try:
        losses = hourly_losses(_dso(request), period)
    except InputError as error:
        return render(request, "losses/hourly.html", context | {"problem": error.message})
    layers = {_("Technical loss"): losses.technical_kwh, _("Unaccounted"): losses.unaccounted_kwh}
    context |= {
        "losses": losses,
        "chart": stacked(_("Technical and unaccounted losses"), losses.settled.start_utc, layers),
        "file_url": link("losses:hourly-file", period=period),
    }
    return render(request, "losses/hourly.html", context)


def losses_file(dso_id: int, period: str, file_format: str) -> File:
    losses = hourly_losses(Organisation.objects.get(pk=dso_id), Period.parse(period))
    about = {"calibrated_on": str(losses.calibrated_on.period), **losses.curve._asdict()}
    return table_file(file_format, f"losses-{period}", [losses.sheet()], about)


@allow(*STAFF)
def hourly_file(request: UserRequest) -> HttpResponse:
    period = str(_chosen_period(request))
    dso_id = _dso(request).pk
    file_format = request.GET.get("format", "csv")
    if file_format != "xlsx":
        file = losses_file(dso_id, period, file_format)
        return file_response(file.content, file.name, file.content_type)
    title = msg("Losses by the hour")
    return file_by_job(request, title, losses_file, dso_id=dso_id, period=period, file_format=file_format)


@allow(Role.DSO)
@require_POST
def fill_draft(request: UserRequest, period: str) -> HttpResponse:
    chosen = Period.parse(period)
    if cases_for(request.user).filter(kind=BALANCE, key=str(chosen)).exclude(waits_for="").exists():
        raise InputError(
            msg("A balance of this period is already open. Withdraw it first, so that nothing typed is lost.")
        )
    operations.save_balance(request.user, chosen, hourly_losses(_dso(request), chosen).levels())
    messages.success(
        request, _("The draft is filled in from settlement. Check each figure before you submit it.")
    )
    return redirect(reverse("losses:balance", args=[str(chosen)]))
