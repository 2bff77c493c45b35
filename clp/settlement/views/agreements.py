from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.settlement.forms import AgreementForm, CustomerAgreementForm
from clp.settlement.models import Agreement, PointRead
from clp.settlement.operations import access as operations
from clp.settlement.queries.access import parties_without_agreement
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.pages import bound, form_page, paginate


@allow(*STAFF)
def agreements(request: UserRequest) -> HttpResponse:
    listed = Agreement.objects.select_related("organisation", "customer", "point")
    if search := request.GET.get("q", "").strip():
        named = Q(organisation__name__icontains=search) | Q(customer__email__icontains=search)
        listed = listed.filter(named | Q(point__code=search) | Q(reference__icontains=search))
    context = {"page": paginate(request, listed), "search": search, "without": parties_without_agreement()}
    return render(request, "settlement/agreements.html", context)


@allow(Role.DSO)
def new_agreement(request: UserRequest, with_customer: bool = False) -> HttpResponse:
    back_url = reverse("settlement:agreements")

    def save(form: AgreementForm | CustomerAgreementForm) -> str:
        operations.make_agreement(
            request.user, form.instance, takes_over=form.cleaned_data.get("takes_over", False)
        )
        return back_url

    form = bound(request, CustomerAgreementForm) if with_customer else bound(request, AgreementForm)
    title, done = _("Record an agreement"), _("The agreement is recorded.")
    return form_page(request, form, save, title=title, done=done, back_url=back_url)


@allow(Role.DSO)
@require_POST
def end_agreement(request: UserRequest, pk: int) -> HttpResponse:
    operations.end_agreement(request.user, get_object_or_404(Agreement, pk=pk))
    messages.success(request, _("The agreement is ended."))
    return redirect("settlement:agreements")


@allow(*STAFF)
def reads(request: UserRequest) -> HttpResponse:
    listed = PointRead.objects.select_related("user__organisation", "point")
    if search := request.GET.get("q", "").strip():
        listed = listed.filter(Q(point__code=search) | Q(user__email__icontains=search))
    return render(request, "settlement/reads.html", {"page": paginate(request, listed), "search": search})
