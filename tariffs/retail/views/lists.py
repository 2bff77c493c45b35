"""Price lists and the tariff editor."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.errors import InputError
from portal.lists.pages import list_page
from portal.pages import bound, form_page
from portal.safeguards.pages import gate_page
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.forms.editor import TariffForm
from tariffs.retail.forms.lists import InForceForm, ListForm, NameForm
from tariffs.retail.lists import PriceLists
from tariffs.retail.models import PriceList
from tariffs.retail.operations import lists as operations
from tariffs.retail.queries.lists import EDITORS, lists_for
from tariffs.retail.shown import shown_tariff, week_picture


def own_list(request: UserRequest, pk: int) -> PriceList:
    return get_object_or_404(lists_for(request.user), pk=pk)


@allow(*EDITORS)
def lists(request: UserRequest) -> HttpResponse:
    price_lists = PriceLists(request.user, request.GET)
    return list_page(request, price_lists, "retail/lists.html", {"title": _("Tariff editor")})


@allow(*EDITORS)
def new_list(request: UserRequest) -> HttpResponse:
    def save(form: ListForm) -> PriceList:
        return operations.create_list(
            request.user, form.cleaned_data["name"], form.cleaned_data["starts"], form.copied()
        )

    form = bound(
        request, ListForm, user=request.user, initial={"source": request.GET.get("source", "approved")}
    )
    return form_page(
        request, form, save, title=_("New price list"), submit=_("Create"), back_url=reverse("retail:lists")
    )


@allow(*EDITORS)
def price_list(request: UserRequest, pk: int) -> HttpResponse:
    draft = own_list(request, pk)
    context = {"title": draft, "list": draft, "impacts": draft.impacts.defer("groups", "types")[:10]}
    return render(request, "retail/list.html", context | {"tariffs": [*map(shown_tariff, draft.tariffs)]})


@allow(*EDITORS)
def rename(request: UserRequest, pk: int) -> HttpResponse:
    draft = own_list(request, pk)
    return form_page(
        request,
        bound(request, NameForm, initial={"name": draft.name, "is_archived": draft.is_archived}),
        lambda form: operations.rename(draft, **form.cleaned_data, user=request.user),
        title=_("Rename or archive"),
        back_url=draft.get_absolute_url(),
    )


def _tariff_at(draft: PriceList, index: int | str | None) -> Dated | None:
    if index is None:
        return None
    if not (dated := {str(n): dated for n, dated in enumerate(draft.tariffs)}.get(str(index))):
        raise Http404
    return dated


@allow(*EDITORS)
def edit_tariff(request: UserRequest, pk: int, index: int | None = None) -> HttpResponse:
    """`?copy=` starts a new tariff from another. A POST with `picture` only redraws the week."""
    draft = own_list(request, pk)
    is_new = index is None
    dated = _tariff_at(draft, request.GET.get("copy") if is_new else index)
    initial = {"seen": draft.revision, "valid_from": draft.starts}
    if dated:
        initial |= vars(dated)
    form = bound(request, TariffForm, tariff=dated and dated.tariff, initial=initial)
    picture = week_picture(form.windows())
    if "picture" in request.POST:
        return render(request, "retail/_week.html", {"picture": picture})
    return form_page(
        request,
        form,
        lambda form: operations.save_tariff(
            draft, form.dated(), index, form.cleaned_data["seen"], user=request.user
        ),
        title=_("Add a tariff") if is_new else _("Edit a tariff"),
        done=_("The tariff is saved."),
        template="retail/editor.html",
        list=draft,
        picture=picture,
    )


@allow(*EDITORS)
@require_POST
def remove_tariff(request: UserRequest, pk: int, index: int, seen: int) -> HttpResponse:
    draft = own_list(request, pk)
    try:
        operations.save_tariff(draft, None, index, seen, user=request.user)
    except InputError as error:
        messages.error(request, str(error))
    return redirect(draft)


@allow(Role.ERO)
def put_in_force(request: UserRequest, pk: int) -> HttpResponse:
    draft = own_list(request, pk)

    def save(form: InForceForm) -> str:
        return operations.publish(request.user, draft, **form.cleaned_data)

    return gate_page(
        request,
        draft,
        bound(request, InForceForm, initial={"seen": draft.revision}),
        save,
        title=_("Publish “%(name)s” as approved") % {"name": draft},
        intro=_("For tariffs decided outside this site. They become public at once."),
        submit=_("Publish"),
        back_url=draft.get_absolute_url(),
    )
