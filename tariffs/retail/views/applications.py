from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.casework.kinds import kind_named
from portal.casework.models import Case
from portal.casework.operations import open_case
from portal.casework.queries import cases_for
from portal.errors import InputError
from portal.pages import bound, form_page
from portal.text import msg
from tariffs.retail.forms.application import ApplicationForm, StartReviewForm
from tariffs.retail.operations.applications import save_application
from tariffs.retail.queries.applications import KIND, allowed_revenue, may_see_revenue, suggested_costs
from tariffs.retail.views.lists import own_list
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.queries import holders, tariff_year


@allow(Role.SUPPLIER)
def apply(request: UserRequest, pk: int) -> HttpResponse:
    price_list = own_list(request, pk)
    last = cases_for(request.user).filter(kind=KIND, data__has_key="price_list").first()
    draft = last.data if last else {"costs": {}}
    is_of_same_year = last and last.key == str(tariff_year(price_list.starts))
    if may_see_revenue(request.user) and not is_of_same_year:
        draft = draft | {"costs": draft["costs"] | suggested_costs(allowed_revenue(price_list.starts))}
    groups = sorted({dated.group for dated in price_list.tariffs})
    return form_page(
        request,
        ApplicationForm(request.POST if request.method == "POST" else None, groups=groups, draft=draft),
        lambda form: save_application(request.user, price_list, form.draft()),
        title=_("Costs and reasons"),
        template="retail/apply.html",
        list=price_list,
    )


@allow(Role.ERO)
def start_review(request: UserRequest) -> HttpResponse:
    """ERO calls on the public supplier to file its tariff."""

    def save(form: StartReviewForm) -> Case:
        if SUPPLIER not in holders():
            raise InputError(msg("Say who holds the licensed activities"))
        return open_case(request.user, KIND, key=form.cleaned_data["year"], organisation=holders()[SUPPLIER])

    return form_page(
        request,
        bound(request, StartReviewForm, initial={"year": request.GET.get("year")}),
        save,
        title=kind_named(KIND).label,
        submit=pgettext("verb", "Start"),
        back_url=reverse("reviews:round"),
    )
