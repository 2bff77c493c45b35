from django.http import HttpResponse
from django.shortcuts import render

from portal.accounts.access import UserRequest, allow, is_for_role
from portal.accounts.models import Role
from portal.audit.queries import as_seen_by, entries_for
from portal.downloads import table_response
from portal.pages import paginate
from portal.tables.write import Sheet


@allow(Role.DSO, Role.ERO, Role.ADMIN)
def trail(request: UserRequest) -> HttpResponse:
    search = request.GET.get("q", "").strip()
    entries = entries_for(request.user, search)
    if file_format := request.GET.get("format"):
        seen = (as_seen_by(request.user, entry) for entry in entries.iterator())
        rows = ((e.at, e.user.email if e.user else None, e.code, str(e)) for e in seen)
        return table_response(
            file_format, "audit-trail", [Sheet("trail", ["at", "user", "code", "entry"], rows)]
        )
    page = paginate(request, entries)
    page.object_list = [as_seen_by(request.user, entry) for entry in page]
    linked = {entry.url for entry in page if is_for_role(entry.url, request.user.role)}
    return render(request, "audit/trail.html", {"page": page, "search": search, "linked": linked})
