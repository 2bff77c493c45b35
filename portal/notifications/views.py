from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from portal.accounts.access import UserRequest, signed_in
from portal.notifications import operations, queries
from portal.pages import paginate


@signed_in
def notifications(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        operations.mark_read(request.user)
        return redirect("notifications:notifications")
    context = {
        "page": paginate(request, queries.notifications_of(request.user)),
        "has_unread": queries.unread_of(request.user).exists(),
    }
    return render(request, "notifications/notifications.html", context)


@signed_in
def follow(request: UserRequest, pk: int) -> HttpResponse:
    url = get_object_or_404(queries.notifications_of(request.user), pk=pk).url
    operations.mark_read(request.user, url)
    return redirect(url or "notifications:notifications")
