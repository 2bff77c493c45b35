from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from portal.accounts.access import UserRequest, signed_in
from portal.lists.actions import ACTION
from portal.lists.pages import list_page
from portal.notifications import operations, queries
from portal.notifications.lists import NotificationList


@signed_in
def notifications(request: UserRequest) -> HttpResponse:
    # The button "Mark all as read" needs no selection and no check page.
    if request.method == "POST" and ACTION not in request.GET:
        operations.mark_read(request.user)
        return redirect("notifications:notifications")
    context = {"has_unread": queries.unread_of(request.user).exists()}
    return list_page(
        request, NotificationList(request.user, request.GET), "notifications/notifications.html", context
    )


@signed_in
def follow(request: UserRequest, pk: int) -> HttpResponse:
    """Go to what a notification is about, and mark all that lead there as read."""
    url = get_object_or_404(queries.notifications_of(request.user), pk=pk).url
    operations.mark_read(request.user, url)
    return redirect(url or "notifications:notifications")
