"""Raising a dispute, answering it, and taking it to ERO."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from clp.settlement.formats import LONGEST_TEXT, MOST_KWH
from clp.settlement.lists import DisputeList
from clp.settlement.models import Dispute
from clp.settlement.operations import disputes as operations
from clp.settlement.queries import access
from clp.settlement.queries import disputes as queries
from clp.settlement.queries.supplier_statements import suppliers_in
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Organisation, Role
from portal.formats.fields import FloatField
from portal.lists.pages import list_page
from portal.pages import bound, form_page


def _long_text(label: Any, help_text: Any = "") -> forms.CharField:
    return forms.CharField(
        label=label, help_text=help_text, max_length=LONGEST_TEXT, widget=forms.Textarea({"rows": 5})
    )


class DisputeForm(forms.Form):
    supplier = forms.ModelChoiceField(Organisation.objects.none(), label=_("Supplier"), empty_label=None)
    claim = _long_text(_("What is wrong"), _("Name the days and the metering points, but no customer."))
    claimed_kwh = FloatField(
        label=_("Change claimed (kWh)"),
        required=False,
        min_value=-MOST_KWH,
        max_value=MOST_KWH,
        help_text=_("Negative if the load should be lower."),
    )

    def __init__(self, *args: Any, suppliers: list[Organisation], **options: Any) -> None:
        super().__init__(*args, **options)
        field: Any = self.fields["supplier"]
        field.queryset = Organisation.objects.filter(pk__in=[supplier.pk for supplier in suppliers])


class ReasonsForm(forms.Form):
    reasons = _long_text(_("Reasons"))


class AnswerForm(ReasonsForm):
    is_accepted = forms.TypedChoiceField(
        label=_("The DSO's answer"),
        choices=[("accept", _("Accept, and correct the run")), ("refuse", _("Refuse"))],
        coerce="accept".__eq__,
        widget=forms.RadioSelect,
    )
    field_order = ["is_accepted"]


@allow(*STAFF, *queries.DISPUTERS)
def disputes(request: UserRequest) -> HttpResponse:
    return list_page(request, DisputeList(request.user, request.GET), "settlement/disputes.html")


@allow(*queries.DISPUTERS)
def new_dispute(request: UserRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(access.runs_for(request.user), pk=pk)
    intro = _("You can dispute it until %(day)s. The figures stand until a correction replaces them.")
    return form_page(
        request,
        bound(request, DisputeForm, suppliers=suppliers_in(request.user, run)),
        lambda form: operations.raise_dispute(request.user, run, **form.cleaned_data),
        title=_("Dispute: %(run)s") % {"run": run.title},
        intro=intro % {"day": date_format(queries.last_day_to_dispute(run))},
        submit=_("Send to the DSO"),
        done=_("The dispute is sent to the DSO."),
        back_url=run.loads_url,
    )


@allow(*STAFF, *queries.DISPUTERS)
def dispute(request: UserRequest, pk: int) -> HttpResponse:
    """The dispute, with the form for whoever can act on it."""
    user = request.user
    dispute = get_object_or_404(queries.disputes_for(user), pk=pk)
    is_dso = user.role == Role.DSO

    def save(form: ReasonsForm) -> Dispute:
        step: Any = operations.answer if is_dso else operations.refer
        step(user, dispute, **form.cleaned_data)
        return dispute

    return form_page(
        request,
        bound(request, AnswerForm if is_dso else ReasonsForm),
        save,
        title=dispute.title,
        template="settlement/dispute.html",
        submit=_("Send the answer") if is_dso else _("Ask ERO to decide"),
        back_url=reverse("settlement:disputes"),
        dispute=dispute,
        may_act=queries.may_answer(user, dispute) or queries.may_refer(user, dispute),
        last_day_to_refer=queries.last_day_to_refer(dispute),
        decision=queries.decision_on(dispute),
        correction=queries.correction_for(dispute),
    )
