from django.db.models import QuerySet
from knox.models import AuthToken

from portal.accounts.models import Role, User


def has_administrator() -> bool:
    return User.objects.filter(role=Role.ADMIN, is_active=True).exists()


def tokens_of(user: User) -> QuerySet:
    return AuthToken.objects.filter(user=user).order_by("-created")
