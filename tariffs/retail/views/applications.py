from django.http import HttpResponse
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.casework.queries import cases_for
from portal.pages import form_page
from tariffs.retail.forms.application import ApplicationForm
from tariffs.retail.operations.applications import save_application
from tariffs.retail.queries.applications import KIND, allowed_revenue, may_see_revenue, suggested_costs
from tariffs.retail.views.lists import own_list
from tariffs.revenue.queries import tariff_year


@allow(Role.SUPPLIER)
def apply(request: UserRequest, pk: int) -> HttpResponse:
    found = own_list(request, pk)
    last = cases_for(request.user).filter(kind=KIND).first()
    draft = last.data if last else {"costs": {}}
    if may_see_revenue(request.user) and not (last and last.key == str(tariff_year(found.starts))):
        draft = draft | {"costs": draft["costs"] | suggested_costs(allowed_revenue(found.starts))}
    groups = sorted({dated.group for dated in found.tariffs})
    return form_page(
        request,
        ApplicationForm(request.POST if request.method == "POST" else None, groups=groups, draft=draft),
        lambda form: save_application(request.user, found, form.draft()),
        title=_("Costs and reasons"),
        template="retail/apply.html",
        list=found,
    )
