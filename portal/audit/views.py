from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render

from portal.accounts.access import UserRequest, allow, is_for_role
from portal.accounts.models import Role
from portal.audit.models import AuditEntry
from portal.downloads import table_response
from portal.pages import paginate
from portal.tables.write import Sheet


@allow(Role.DSO, Role.ERO, Role.ADMIN)
def trail(request: UserRequest) -> HttpResponse:
    entries = AuditEntry.objects.select_related("user")
    if request.user.role == Role.DSO:
        # The regulator's drafts, and other licensees' work, are not the DSO's to see.
        entries = entries.filter(Q(user__organisation=request.user.organisation) | Q(user=None))
    if search := request.GET.get("q", "").strip():
        entries = entries.filter(
            Q(code__icontains=search) | Q(user__email__icontains=search) | Q(data__icontains=search)
        )
    if file_format := request.GET.get("format"):
        rows = ((e.at, e.user.email if e.user else None, e.code, str(e)) for e in entries.iterator())
        return table_response(
            file_format, "audit-trail", [Sheet("trail", ["at", "user", "code", "entry"], rows)]
        )
    page = paginate(request, entries)
    linked = {entry.url for entry in page if is_for_role(entry.url, request.user.role)}
    return render(request, "audit/trail.html", {"page": page, "search": search, "linked": linked})
