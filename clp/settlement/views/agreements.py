"""Data agreements, and the log of who has read a customer's load."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.settlement.forms import AgreementForm, CustomerAgreementForm
from clp.settlement.lists import AgreementList, PointReadList
from clp.settlement.models import Agreement
from clp.settlement.operations import access as operations
from clp.settlement.queries.access import parties_without_agreement
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.lists.pages import list_page
from portal.pages import bound, form_page


@allow(*STAFF)
def agreements(request: UserRequest) -> HttpResponse:
    context = {"without": parties_without_agreement()}
    return list_page(request, AgreementList(request.user, request.GET), "settlement/agreements.html", context)


@allow(Role.DSO)
def new_agreement(request: UserRequest, with_customer: bool = False) -> HttpResponse:
    back_url = reverse("settlement:agreements")

    def save(form: AgreementForm | CustomerAgreementForm) -> str:
        operations.make_agreement(
            request.user, form.instance, takes_over=form.cleaned_data.get("takes_over", False)
        )
        return back_url

    form = bound(request, CustomerAgreementForm) if with_customer else bound(request, AgreementForm)
    title = _("Record an agreement")
    done = _("The agreement is recorded.")
    return form_page(request, form, save, title=title, done=done, back_url=back_url)


@allow(Role.DSO)
@require_POST
def end_agreement(request: UserRequest, pk: int) -> HttpResponse:
    operations.end_agreement(request.user, get_object_or_404(Agreement, pk=pk))
    messages.success(request, _("The agreement is ended."))
    return redirect("settlement:agreements")


@allow(*STAFF)
def reads(request: UserRequest) -> HttpResponse:
    return list_page(request, PointReadList(request.user, request.GET), "settlement/reads.html")
