from django.http import HttpResponse

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.audit.lists import AuditList
from portal.lists.pages import list_page


@allow(Role.DSO, Role.ERO, Role.ADMIN)
def trail(request: UserRequest) -> HttpResponse:
    return list_page(request, AuditList(request.user, request.GET), "audit/trail.html")
