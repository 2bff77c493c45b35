from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from clp.register.calc.life import DISCONNECTED
from clp.sampling import operations, queries
from clp.sampling.forms import ReplacementForm
from clp.sampling.lists import PickList, ReplacementList
from clp.sampling.models import Pick, Replacement
from clp.sampling.views.plans import plan_context
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.lists.pages import list_page
from portal.notifications.operations import mark_read
from portal.pages import bound, form_page
from portal.tables.write import CONTENT_TYPES


@allow(*STAFF)
def meters(request: UserRequest, pk: int) -> HttpResponse:
    """The fitters' list. With `format` it is the same selection as a file."""
    context = plan_context(request, pk)
    picks = PickList(request.user, request.GET, plan_id=pk)
    if not picks.filters.is_valid() or request.GET.get("format", "") not in {"", *CONTENT_TYPES}:
        raise Http404
    return list_page(request, picks, "sampling/meters.html", context)


@allow(*STAFF)
def replacements(request: UserRequest, pk: int) -> HttpResponse:
    context = plan_context(request, pk)
    mark_read(request.user, request.path)
    changes = ReplacementList(request.user, request.GET, plan_id=pk)
    return list_page(request, changes, "sampling/replacements.html", context)


def _suggested(pick: Pick) -> dict[str, Any]:
    """For a customer who has left the profile, the cause and the day."""
    absence = queries.departures(pick.plan).get(pick)
    if not absence:
        return {}
    reason = Replacement.Reason.CLOSED if absence.cause == DISCONNECTED else Replacement.Reason.EXPORTS
    return {"reason": reason, "keeps_readings": True, "from_day": absence.first_day}


@allow(Role.DSO)
def replace(request: UserRequest, pk: int) -> HttpResponse:
    pick = get_object_or_404(Pick.objects.select_related("point", "plan"), pk=pk)

    def save(form: ReplacementForm) -> str:
        operations.replace_meter(request.user, pick, **form.cleaned_data)
        messages.success(request, _("The change is recorded, and ERO has been told."))
        return reverse("sampling:replacements", args=[pick.plan_id])

    if reserve := queries.next_reserve(pick):
        intro = _("%(meter)s is next in its stratum's reserve. ERO is told at once.") % {
            "meter": reserve.point.code
        }
    else:
        intro = _("Its stratum has no reserve left, so the sample gets smaller. ERO is told at once.")
    return form_page(
        request,
        bound(request, ReplacementForm, initial=_suggested(pick)),
        save,
        title=_("Replace %(meter)s") % {"meter": pick.point.code},
        intro=intro,
        submit=_("Replace"),
        back_url=reverse("sampling:meters", args=[pick.plan_id]),
    )
