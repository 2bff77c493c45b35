from datetime import date

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import Count, QuerySet
from knox.models import AuthToken

from portal.accounts.models import Role, StartDate, User
from portal.memo import once_a_page
from portal.models import DemoStep


def has_administrator() -> bool:
    return User.objects.filter(role=Role.ADMIN, is_active=True).exists()


def user_counts() -> dict[str, int]:
    """How many people of each role may sign in."""
    by_role = User.objects.filter(is_active=True).order_by().values_list("role").annotate(Count("pk"))
    return dict.fromkeys(Role.values, 0) | dict(by_role)


def invited_users() -> QuerySet[User]:
    """Those who have an account, but have not yet chosen a password."""
    return User.objects.filter(is_active=True, password__startswith=UNUSABLE_PASSWORD_PREFIX)


def duties_begin() -> date | None:
    """The site's start date, or None if every deadline counts."""
    start = once_a_page("start-date", StartDate.objects.first)
    return start.day if start else None


def deadline_counts(due: date) -> bool:
    """Whether the site watches this deadline. One before the start date was dealt with elsewhere."""
    first_day = duties_begin()
    return first_day is None or due >= first_day


def tokens_of(user: User) -> QuerySet:
    return AuthToken.objects.filter(user=user).order_by("-created")


def needs_second_factor(user: User) -> bool:
    """Whether the user's role must sign in with a second factor. In the demo nobody must."""
    return user.role in settings.SECOND_FACTOR_ROLES and not DemoStep.objects.exists()


def has_second_factor(user: User) -> bool:
    """Whether the user has an authenticator app. Recovery codes alone do not count."""
    return Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).exists()
