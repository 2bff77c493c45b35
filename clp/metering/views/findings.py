"""The page of findings, and the routes to which a program posts a selection of them."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.metering.lists import FindingList
from clp.metering.models import Finding, Upload
from clp.metering.operations import holds
from clp.metering.operations.edits import clear_findings
from clp.metering.queries import findings as queries
from clp.metering.queries.board import open_findings
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.errors import InputError
from portal.lists.pages import list_page
from portal.pages import chosen
from portal.text import msg

LARGEST_ID = 2**62


class FindingFilter(forms.Form):
    upload = forms.IntegerField(required=False, min_value=1, max_value=LARGEST_ID)
    point = forms.IntegerField(required=False, min_value=1, max_value=LARGEST_ID)
    code = forms.CharField(required=False)
    cleared = forms.BooleanField(required=False)
    tasks = forms.BooleanField(required=False)


def _matching(choice: dict[str, Any]) -> QuerySet[Finding]:
    """What the address's filters list."""
    if choice["cleared"]:
        listed = Finding.objects.exclude(cleared_at=None, ended_by=None)
    else:
        listed = queries.tasks() if choice["tasks"] else open_findings()
    if choice["upload"]:
        listed = listed.filter(queries.added_to_by(get_object_or_404(Upload, pk=choice["upload"])))
    return listed.filter(**{name: choice[name] for name in ("point", "code") if choice[name]})


@allow(*STAFF)
def findings(request: UserRequest) -> HttpResponse:
    context = {"awaits_first_check": queries.awaits_first_check()}
    return list_page(request, FindingList(request.user, request.GET), "metering/findings.html", context)


def _ids(sent: QueryDict, name: str) -> list[int]:
    return [int(text) for text in sent.getlist(name) if text.isdecimal() and len(text) < 18]


def _selection(request: UserRequest) -> tuple[QuerySet[Finding], str]:
    """The ticked findings, or all that the address lists, with the note on them."""
    ticked = _ids(request.POST, "finding")
    note = request.POST.get("note", "").replace("\x00", "").strip()[:2000]
    if not note or not (ticked or "whole_list" in request.POST):
        raise InputError(msg("Tick the findings to clear, and say what you found."))
    if "whole_list" in request.POST:
        selected = _matching(chosen(request, FindingFilter) | {"cleared": False})
    else:
        selected = open_findings().filter(pk__in=ticked)

    for seen_as_of in _ids(request.POST, "seen_as_of"):
        if unseen_count := selected.filter(revision__gt=seen_as_of).count():
            message = _("Findings left open because they changed after you opened the page: %(count)s.")
            messages.warning(request, message % {"count": unseen_count})
        selected = selected.filter(Q(revision__lte=seen_as_of) | Q(revision=None))
    return selected, note


def _back_to_list(request: UserRequest) -> HttpResponse:
    return redirect(reverse("metering:findings", query=request.GET))


@allow(Role.DSO)
@require_POST
def clear(request: UserRequest) -> HttpResponse:
    selected, note = _selection(request)
    count = clear_findings(request.user, selected, note)
    messages.success(request, _("Findings cleared: %(count)s.") % {"count": count})
    if selected.exists():
        messages.warning(
            request, _("A note does not settle held or implausible readings. They are still listed.")
        )
    return _back_to_list(request)


@allow(Role.DSO)
@require_POST
def accept(request: UserRequest) -> HttpResponse:
    count = holds.accept(request.user, *_selection(request))
    messages.success(request, _("The readings are accepted as true. Findings: %(count)s.") % {"count": count})
    return _back_to_list(request)


@allow(Role.DSO)
@require_POST
def hold(request: UserRequest) -> HttpResponse:
    count = holds.hold(request.user, *_selection(request))
    messages.success(request, _("The readings are held. Findings: %(count)s.") % {"count": count})
    return _back_to_list(request)


@allow(Role.DSO)
@require_POST
def check_stored(request: UserRequest) -> HttpResponse:
    return redirect(holds.start_check(request.user))
