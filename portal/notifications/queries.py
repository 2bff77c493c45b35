from collections.abc import Iterable

from django.db.models import Q, QuerySet

from portal.accounts.models import Organisation, Role, User
from portal.notifications.models import Notification

Recipient = User | Role | Organisation


def users_among(to: Recipient | Iterable[Recipient]) -> QuerySet[User]:
    """The active users that are named, have a named role or belong to a named organisation."""
    named = [to] if isinstance(to, User | str | Organisation) else list(to)
    user_ids = [recipient.pk for recipient in named if isinstance(recipient, User)]
    roles = [recipient for recipient in named if isinstance(recipient, str)]
    organisations = [recipient for recipient in named if isinstance(recipient, Organisation)]
    is_named = Q(pk__in=user_ids) | Q(role__in=roles) | Q(organisation__in=organisations)
    return User.objects.filter(is_named, is_active=True)


def notifications_of(user: User) -> QuerySet[Notification]:
    return Notification.objects.filter(user=user, is_password_link=False)


def unread_of(user: User) -> QuerySet[Notification]:
    return notifications_of(user).filter(read_at=None)
