"""Finding a customer, exporting or erasing their data, and the record of each erasure."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.metering.calc.spans import instant_of
from clp.metering.models import Reporting
from clp.privacy.forms import EraseForm, FindForm
from clp.privacy.lists import ErasureList
from clp.privacy.models import Erasure
from clp.privacy.operations import erasure as erasing
from clp.privacy.operations.export import export
from clp.privacy.operations.papers import remove_paper
from clp.privacy.queries import subjects
from clp.privacy.queries.papers import left_to
from clp.register.models import Point
from clp.settlement.models import Agreement
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role, User
from portal.casework.queries import CASE_ROLES
from portal.downloads import file_response
from portal.jobs.models import Job
from portal.lists.pages import file_or_action, list_context
from portal.pages import bound, form_page

# What a page can search while its user waits.
PREVIEWED_BYTES = 20 << 20


def _page_of(customer: Point | User) -> str:
    page = "privacy:point" if isinstance(customer, Point) else "privacy:account"
    return reverse(page, args=[customer.pk])


def _download(user: User, customer: Point | User) -> HttpResponse:
    return file_response(
        export(user, customer), f"personal-data-{timezone.localdate()}.zip", "application/zip"
    )


@allow(*STAFF)
def index(request: UserRequest) -> HttpResponse:
    """The search is posted, which keeps codes and emails out of the logs of addresses."""
    erasures = ErasureList(request.user, request.GET)
    if file := file_or_action(request, erasures):
        return file
    last_job = Job.objects.filter(kind=erasing.KIND).first()
    return form_page(
        request,
        bound(request, FindForm) if request.user.role == Role.DSO else FindForm(),
        lambda form: _page_of(subjects.find(form.cleaned_data["name"])),
        title=_("Personal data"),
        template="privacy/index.html",
        kept_from=subjects.retention_start(timezone.localdate()),
        job=last_job if last_job and last_job.user_id == request.user.pk else None,
        **list_context(request, erasures),
    )


def _about(customer: Point | User) -> dict[str, Any]:
    agreements = Agreement.objects.select_related("customer", "point")
    if isinstance(customer, User):
        return {"agreements": agreements.filter(customer=customer)}
    reporting = Reporting.objects.filter(point=customer, end_minute__gt=0).first()
    return {
        "point": customer,
        "agreements": agreements.filter(point=customer),
        "last_reading": reporting and instant_of(reporting.end_minute),
        "last_billed": subjects.last_billed_day(customer),
        "in_use": subjects.is_in_use(customer),
    }


@allow(Role.DSO)
def subject(request: UserRequest, kind: str, pk: int) -> HttpResponse:
    """One point or account: what is kept of it, its export, and the form that erases it."""
    customer: Any = get_object_or_404(Point if kind == "point" else subjects.customers(), pk=pk)
    if "export" in request.GET:
        return _download(request.user, customer)

    def save(form: EraseForm) -> Job:
        answers = form.cleaned_data
        return erasing.start(request.user, customer, answers["reason"], answers.get("even_if_in_use", False))

    name = customer.code if kind == "point" else customer.email
    about = _about(customer)
    erased = customer.erasures.first()
    form = bound(request, EraseForm, name=name, in_use=about.get("in_use", False))
    return form_page(
        request,
        form,
        save,
        title=name,
        template="privacy/subject.html",
        erased=erased,
        plan=None if erased else SimpleLazyObject(lambda: erasing.preview(customer, PREVIEWED_BYTES)),
        **about,
    )


@allow(*STAFF)
def erasure(request: UserRequest, pk: int) -> HttpResponse:
    erased = get_object_or_404(Erasure, entry=pk)
    context = {"erasure": erased, "redactions": sorted(erased.redactions.items())}
    return render(request, "privacy/erasure.html", context)


@allow(*CASE_ROLES)
def papers(request: UserRequest) -> HttpResponse:
    return render(
        request,
        "privacy/papers.html",
        {"title": _("Papers that name an erased customer"), "papers": left_to(request.user)},
    )


@allow(*CASE_ROLES)
@require_POST
def remove_left_paper(request: UserRequest, pk: int) -> HttpResponse:
    remove_paper(request.user, get_object_or_404(left_to(request.user), pk=pk))
    return redirect("privacy:papers")


@allow(Role.CUSTOMER)
def own(request: UserRequest) -> HttpResponse:
    """A customer's own export."""
    return _download(request.user, request.user)
