"""The pages on which ERO changes the profile groups, and staff map billing codes and activities."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.register.forms import ActivityForm, BillingCodeForm, GroupForm, GroupRemovalForm
from clp.register.models import ActivityWord, BillingCode, FormerGroup, ProfileGroup
from clp.register.operations import rules
from clp.register.queries import with_codes
from clp.register.queries.moves import Moves, moves_by
from clp.register.queries.search import overview
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.errors import InputError
from portal.forms.merging import merge_with_stored
from portal.pages import add_error, bound, form_page
from portal.text import msg

MOVES_LISTED = 20


@allow(*STAFF)
def groups(request: UserRequest) -> HttpResponse:
    counts = overview(timezone.localdate())
    context = {
        "rows": [(group, counts.by_group.get(group.code, 0)) for group in ProfileGroup.objects.all()],
        "former": FormerGroup.objects.reverse(),
        "codes": BillingCode.objects.all(),
        "words": ActivityWord.objects.all(),
        "unmapped": counts.unassigned_words,
    }
    return render(request, "register/groups.html", context)


def _moves_page(request: UserRequest, form: Any, moves: Moves, title: Any, submit: Any) -> HttpResponse:
    """Whom the change moves, with what was typed in hidden fields, to be sent once more."""
    listed = moves.customers.head(MOVES_LISTED)
    context = {
        "title": title,
        "submit": submit,
        "back_url": reverse("register:groups"),
        "valid_from": form.cleaned_data["valid_from"],
        "moves": moves,
        "examples": with_codes(listed).to_dict("records"),
        "typed": [
            (name, value)
            for name, values in request.POST.lists()
            for value in values
            if name not in ("preview", "csrfmiddlewaretoken")
        ],
    }
    return render(request, "register/group_moves.html", context)


@allow(Role.ERO)
def edit_group(request: UserRequest, pk: int | None = None) -> HttpResponse:
    group = get_object_or_404(ProfileGroup, pk=pk) if pk else None
    title = str(group) if group else _("Add a group")
    back_url = reverse("register:groups")
    form = bound(request, GroupForm, instance=group)
    context = {
        "title": title,
        "intro": _("Cycles that are already planned keep their groups."),
        "submit": _("Show whom it moves"),
        "back_url": back_url,
        "group": group,
        "removal": GroupRemovalForm(auto_id="removal_%s"),
    }
    if "preview" in request.POST:
        merge_with_stored(form)
        if form.is_valid():
            try:
                moves = rules.try_group(request.user, form.instance, form.cleaned_data["valid_from"])
            except InputError as error:
                add_error(form, error)
            else:
                return _moves_page(request, form, moves, title, _("Save"))
        return render(request, "register/group.html", {"form": form, **context})

    def save(form: GroupForm) -> str:
        rules.save_group(request.user, form.instance, form.cleaned_data["valid_from"])
        return back_url

    return form_page(
        request, form, save, done=_("The group is saved."), template="register/group.html", **context
    )


@allow(Role.ERO)
@require_POST
def remove_group(request: UserRequest, pk: int) -> HttpResponse:
    group = get_object_or_404(ProfileGroup, pk=pk)
    form = GroupRemovalForm(request.POST)
    if not form.is_valid():
        raise InputError(msg("Give a date from 1990 to 2100."))
    if "preview" in request.POST:
        moves = moves_by(group.code, None, form.cleaned_data["valid_from"])
        return _moves_page(request, form, moves, str(group), _("Remove"))
    rules.remove_group(request.user, group, form.cleaned_data["valid_from"])
    messages.success(request, _("The group is removed."))
    return redirect("register:groups")


@allow(*STAFF)
def map_code(request: UserRequest) -> HttpResponse:
    back_url = reverse("register:groups")

    def save(form: BillingCodeForm) -> str:
        rules.map_billing_code(request.user, **form.cleaned_data)
        return back_url

    form = bound(request, BillingCodeForm)
    return form_page(request, form, save, title=_("Map a billing code"), done=_("Saved."), back_url=back_url)


@allow(*STAFF)
def map_word(request: UserRequest) -> HttpResponse:
    back_url = reverse("register:groups")

    def save(form: ActivityForm) -> str:
        rules.map_activity(request.user, **form.cleaned_data)
        return back_url

    form = bound(request, ActivityForm, initial={"word": request.GET.get("word")})
    return form_page(request, form, save, title=_("Map an activity"), done=_("Saved."), back_url=back_url)


@allow(*STAFF)
@require_POST
def unmap(request: UserRequest, pk: int, model: Any) -> HttpResponse:
    rules.unmap(request.user, get_object_or_404(model, pk=pk))
    return redirect("register:groups")
