"""An administrator cannot change an account unseen: its user and those who answer for it are told."""

from collections.abc import Collection, Iterator

from django.urls import reverse

from portal.accounts.models import Role, User
from portal.notifications.operations import notify, notify_at
from portal.notifications.queries import Recipient, users_among
from portal.text import Text, msg

# These roles read single customers' data, so each hears of the other's accounts too.
KEEPERS = (Role.DSO, Role.ERO)


def _post(user: User) -> str:
    """The user's role and organisation, such as “DSO staff, KEDS”."""
    if user.organisation:
        return f"{user.get_role_display()}, {user.organisation.name}"
    return user.get_role_display()


def _answerable_for(user: User) -> Iterator[Recipient]:
    """Those who would notice if this account should not exist."""
    if user.organisation:
        yield user.organisation
    if user.role in KEEPERS:
        yield from KEEPERS
    elif user.role == Role.CUSTOMER:
        yield Role.DSO
    elif user.role == Role.ADMIN:
        yield Role.ADMIN


def _changes(before: User, after: User) -> Iterator[Text]:
    if before.email != after.email:
        yield msg("its email is now %(email)s", email=after.email)
    if before.name != after.name:
        yield msg("its name is now “%(name)s”", name=after.name)
    if (before.role, before.organisation) != (after.role, after.organisation):
        yield msg("it moved from “%(old)s” to “%(new)s”", old=_post(before), new=_post(after))
    if after.is_active and not before.is_active:
        yield msg("it was opened again")
    if before.is_active and not after.is_active:
        yield msg("it was closed")


def announce_new(by: User, user: User, beside: Collection[User] = ()) -> None:
    """Tell of a new account. Its user gets the invitation instead, as do those made `beside` it."""
    # A new customer sees nothing until the DSO records an agreement.
    if user.role == Role.CUSTOMER:
        return
    text = msg(
        "%(by)s made the account %(email)s (%(post)s).", by=by.email, email=user.email, post=_post(user)
    )
    newcomers = {newcomer.pk for newcomer in beside}
    earlier_users = [other for other in users_among(_answerable_for(user)) if other.pk not in newcomers]
    notify(earlier_users, text, reverse("notifications:notifications"), but=user)


def announce(by: User | None, before: User, after: User, change: Text) -> None:
    """Tell of one change. The user hears at the address from before it, even if the account is now closed."""
    author = by.email if by else msg("The server's operator")
    text = msg(
        "%(by)s changed the account %(email)s: %(change)s.", by=author, email=before.email, change=change
    )
    url = reverse("notifications:notifications")
    notify([*_answerable_for(before), *_answerable_for(after)], text, url, but=after)
    notify_at(before.email, after, text, url)


def announce_changes(by: User | None, before: User, after: User) -> None:
    """Tell of each difference between two states of an account."""
    for change in _changes(before, after):
        announce(by, before, after, change)
