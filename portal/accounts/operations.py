from datetime import timedelta

from django.core import signing
from django.db import transaction
from knox.models import AuthToken

from portal.accounts import events
from portal.accounts.models import Organisation, Role, User
from portal.accounts.queries import has_administrator
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import msg

SETUP_SALT = "first-administrator"


def setup_token() -> str:
    return signing.dumps("setup", salt=SETUP_SALT)


def may_set_up(token: str) -> bool:
    try:
        signing.loads(token, salt=SETUP_SALT, max_age=timedelta(days=1))
    except signing.BadSignature:
        return False
    return not has_administrator()


@transaction.atomic
def save_user(by: User | None, user: User, password: str = "") -> User:
    lock_until_commit("accounts")
    if password or not user.pk:
        user.set_password(password or None)
    user.save()
    if not has_administrator():
        raise InputError(msg("The site must keep one administrator who may sign in."))
    record(by or user, events.USER_SAVED, email=user.email, role=user.role, active=user.is_active)
    if password:
        record(by or user, events.PASSWORD_SET, email=user.email)
    return user


def make_first_administrator(user: User, password: str) -> User:
    user.role = Role.ADMIN
    return save_user(None, user, password)


@transaction.atomic
def save_organisation(by: User, organisation: Organisation) -> Organisation:
    organisation.save()
    record(by, events.ORGANISATION_SAVED, name=organisation.name, code=organisation.code)
    return organisation


@transaction.atomic
def make_token(user: User, days: int) -> str:
    """The token itself, which is shown once: only its hash is kept."""
    stored, token = AuthToken.objects.create(user, expiry=timedelta(days=days))
    record(user, events.TOKEN_MADE, key=stored.token_key[:8])
    return token


@transaction.atomic
def revoke_token(user: User, token: AuthToken) -> None:
    record(user, events.TOKEN_REVOKED, key=token.token_key[:8])
    token.delete()
