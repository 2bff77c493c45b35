from datetime import timedelta

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.core import signing
from django.core.mail import send_mail
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import translation
from knox.models import AuthToken

from portal.accounts import events
from portal.accounts.adapter import password_url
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
    if User.objects.filter(pk=user.pk).exclude(role=user.role, organisation=user.organisation).exists():
        # A token was given the rights of the old role, and must not inherit the new.
        AuthToken.objects.filter(user=user).delete()
    user.save()
    if not has_administrator():
        raise InputError(msg("The site must keep one administrator who may sign in."))
    record(by or user, events.USER_SAVED, email=user.email, role=user.role, active=user.is_active)
    if password:
        record(by or user, events.PASSWORD_SET, email=user.email)
    return user


def invite(by: User, user: User) -> None:
    """Email a link with which the user chooses a password. It works once, within three days."""
    url = password_url(f"{user_pk_to_url_str(user)}-{default_token_generator.make_token(user)}")
    with translation.override(user.language or translation.get_language()):
        subject = "[Ngarkesa] " + str(msg("Your account"))
        body = render_to_string("accounts/invitation.txt", {"url": url, "user": user})
    try:
        send_mail(subject, body, None, [user.email])
    except OSError as error:
        raise InputError(msg("The invitation could not be sent: %(cause)s", cause=error)) from error
    record(by, events.INVITED, email=user.email)


@transaction.atomic
def reset_second_factor(by: User | None, user: User) -> None:
    Authenticator.objects.filter(user=user).delete()
    record(by, events.SECOND_FACTOR_RESET, email=user.email)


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
