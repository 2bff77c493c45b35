from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.lists.pages import list_page
from portal.pages import ReasonForm, bound, form_page
from portal.safeguards import operations, queries
from portal.safeguards.lists import SupersessionList
from portal.safeguards.models import SecondPersonRule


class SwitchForm(ReasonForm):
    is_on = forms.BooleanField(label=gettext_lazy("A second person must confirm"), required=False)
    field_order = ["is_on"]


class LeaveForm(ReasonForm):
    measured_at = forms.CharField(required=False, widget=forms.HiddenInput)


@allow(*STAFF)
def safeguards(request: UserRequest) -> HttpResponse:
    context = {
        "title": _("Safeguards"),
        "is_on": queries.second_person_is_on(),
        "rule": SecondPersonRule.objects.select_related("user").first(),
        "requests": queries.requests_awaiting(request.user),
    }
    return list_page(
        request, SupersessionList(request.user, request.GET), "safeguards/safeguards.html", context
    )


@allow(Role.ERO)
def second_person(request: UserRequest) -> HttpResponse:
    back_url = reverse("safeguards:safeguards")

    def save(form: SwitchForm) -> str:
        operations.set_second_person(request.user, **form.cleaned_data)
        return back_url

    return form_page(
        request,
        bound(request, SwitchForm, initial={"is_on": queries.second_person_is_on()}),
        save,
        title=_("Second person"),
        intro=_("The DSO is told of the change and of your reason."),
        back_url=back_url,
    )


@allow(*STAFF)
def supersession(request: UserRequest, pk: int) -> HttpResponse:
    superseded = get_object_or_404(queries.supersessions_for(request.user), pk=pk)

    def save(form: LeaveForm) -> str:
        operations.leave(request.user, superseded, **form.cleaned_data)
        return superseded.get_absolute_url()

    return form_page(
        request,
        bound(request, LeaveForm, initial={"measured_at": superseded.measured_at.isoformat()}),
        save,
        title=superseded.title,
        template="safeguards/supersession.html",
        submit=_("Leave it as it is"),
        supersession=superseded,
        result_url=superseded.definition.url(superseded.result),
        recalculation=superseded.definition.recalculation(superseded.result),
    )
