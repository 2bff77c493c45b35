from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.register.forms import ActivityForm, BillingCodeForm, GroupForm
from clp.register.models import ActivityWord, BillingCode, ProfileGroup
from clp.register.operations import rules
from clp.register.queries.search import overview
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.pages import bound, form_page


@allow(*STAFF)
def groups(request: UserRequest) -> HttpResponse:
    counts = overview(timezone.localdate())
    context = {
        "rows": [(group, counts.by_group.get(group.code, 0)) for group in ProfileGroup.objects.all()],
        "codes": BillingCode.objects.all(),
        "words": ActivityWord.objects.all(),
        "unmapped": counts.unassigned_words,
    }
    return render(request, "register/groups.html", context)


@allow(Role.ERO)
def edit_group(request: UserRequest, pk: int | None = None) -> HttpResponse:
    group = get_object_or_404(ProfileGroup, pk=pk) if pk else None
    back_url = reverse("register:groups")

    def save(form: GroupForm) -> str:
        rules.save_group(request.user, form.instance)
        return back_url

    return form_page(
        request,
        bound(request, GroupForm, instance=group),
        save,
        title=str(group) if group else _("Add a group"),
        intro=_("Cycles that are already planned keep their groups."),
        done=_("The group is saved."),
        back_url=back_url,
        template="register/group.html",
        group=group,
    )


@allow(Role.ERO)
@require_POST
def remove_group(request: UserRequest, pk: int) -> HttpResponse:
    rules.remove_group(request.user, get_object_or_404(ProfileGroup, pk=pk))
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
