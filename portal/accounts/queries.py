from allauth.mfa.models import Authenticator
from django.conf import settings
from django.db.models import QuerySet
from knox.models import AuthToken

from portal.accounts.models import Role, User
from portal.models import DemoStep


def has_administrator() -> bool:
    return User.objects.filter(role=Role.ADMIN, is_active=True).exists()


def tokens_of(user: User) -> QuerySet:
    return AuthToken.objects.filter(user=user).order_by("-created")


def needs_second_factor(user: User) -> bool:
    return user.role in settings.SECOND_FACTOR_ROLES and not DemoStep.objects.exists()


def has_second_factor(user: User) -> bool:
    return Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).exists()
