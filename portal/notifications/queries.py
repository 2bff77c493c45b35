from collections.abc import Iterable

from django.db.models import Q, QuerySet

from portal.accounts.models import Organisation, Role, User
from portal.notifications.models import Notification

Recipient = User | Role | Organisation


def users_among(to: Recipient | Iterable[Recipient]) -> QuerySet[User]:
    """The active users that are named, have a named role or belong to a named organisation."""
    named = [to] if isinstance(to, User | str | Organisation) else list(to)
    return User.objects.filter(
        Q(pk__in=[item.pk for item in named if isinstance(item, User)])
        | Q(role__in=[item for item in named if isinstance(item, str)])
        | Q(organisation__in=[item for item in named if isinstance(item, Organisation)]),
        is_active=True,
    )


def notifications_of(user: User) -> QuerySet[Notification]:
    return Notification.objects.filter(user=user, is_password_link=False)


def unread_of(user: User) -> QuerySet[Notification]:
    return notifications_of(user).filter(read_at=None)
