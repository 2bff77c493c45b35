from collections.abc import Collection
from datetime import date, timedelta

from allauth.mfa.models import Authenticator
from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session
from django.core import signing
from django.core.mail import send_mail
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation
from knox.models import AuthToken

from portal.accounts import announcements, events
from portal.accounts.links import password_link
from portal.accounts.models import Organisation, Role, StartDate, User
from portal.accounts.queries import has_administrator
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.notifications import mail
from portal.notifications.operations import cancel_emails, forget_notifications, notify
from portal.text import msg

SETUP_SALT = "first-administrator"


def setup_token() -> str:
    """The secret part of the link at which the first administrator is made."""
    return signing.dumps("setup", salt=SETUP_SALT)


def setup_path() -> str:
    """The link at which the first administrator is made, without the site's address."""
    return reverse("accounts:setup", args=[setup_token()])


def may_set_up(token: str) -> bool:
    """Whether the link is ours, is under a day old, and is still needed."""
    try:
        signing.loads(token, salt=SETUP_SALT, max_age=timedelta(days=1))
    except signing.BadSignature:
        return False
    return not has_administrator()


def end_sessions(users: Collection[User]) -> None:
    """Sign these users out everywhere."""
    user_ids = {str(user.pk) for user in users}
    # A session's user is inside its encoded data, so the database cannot filter by it.
    for session in Session.objects.iterator():
        if session.get_decoded().get(SESSION_KEY) in user_ids:
            session.delete()


def _end_former_access(by: User | None, before: User, user: User) -> None:
    """End the tokens, sessions and notifications that were given to the account as it was."""
    has_moved = (before.role, before.organisation) != (user.role, user.organisation)
    if has_moved and by == user:
        raise InputError(msg("Another administrator must change your own role or organisation."))
    if has_moved:
        user.moved_at = timezone.now()
        forget_notifications(user)
    if has_moved or before.is_active != user.is_active or before.email != user.email:
        AuthToken.objects.filter(user=user).delete()
        cancel_emails(user)
        end_sessions([user])


@transaction.atomic
def save_user(by: User | None, user: User, password: str = "", *, beside: Collection[User] = ()) -> User:
    """Make or change an account, and tell those who answer for it.

    `password` is for the first administrator and the server's operator. No page sets another's.
    `beside` are accounts made in the same step: they are not told of each other.
    """
    lock_until_commit("accounts")
    before = User.objects.filter(pk=user.pk).first()
    # None makes an unusable password, which a new user replaces through the invitation.
    if password or not before:
        user.set_password(password or None)
    if before:
        _end_former_access(by, before, user)
    user.save()
    if not has_administrator():
        raise InputError(msg("The site must keep one administrator who may sign in."))
    record(by or user, events.USER_SAVED, email=user.email, role=user.role, active=user.is_active)
    if password:
        record(by or user, events.PASSWORD_SET, email=user.email)
    if before:
        announcements.announce_changes(by, before, user)
    elif by:
        announcements.announce_new(by, user, beside)
    return user


def invite(by: User, user: User) -> None:
    """Email a link with which the user chooses a password. It works once, within three days."""
    with translation.override(user.language or translation.get_language()):
        subject = "[Ngarkesa] " + str(msg("Your account"))
        body = render_to_string("accounts/invitation.txt", {"url": password_link(user), "user": user})
    try:
        send_mail(subject, body, None, [user.email])
    except OSError as error:
        mail.note_fault(error)
        raise InputError(msg("The invitation could not be sent: %(cause)s", cause=error)) from error
    record(by, events.INVITED, email=user.email)


@transaction.atomic
def reset_second_factor(by: User | None, user: User) -> None:
    """Remove a lost second factor. `by` is None for the server's operator."""
    Authenticator.objects.filter(user=user).delete()
    record(by, events.SECOND_FACTOR_RESET, email=user.email)
    announcements.announce(by, user, user, msg("its second factor was removed"))


def make_first_administrator(user: User, password: str) -> User:
    user.role = Role.ADMIN
    return save_user(None, user, password)


@transaction.atomic
def save_organisation(by: User, organisation: Organisation) -> Organisation:
    organisation.save()
    record(by, events.ORGANISATION_SAVED, name=organisation.name, code=organisation.code)
    return organisation


@transaction.atomic
def set_start_date(by: User, day: date) -> None:
    """Set the day from which deadlines count. It can hide lateness, so ERO and the DSO are told."""
    current = StartDate.objects.first()
    if current and current.day == day and not current.is_provisional:
        return
    StartDate.objects.create(day=day, user=by)
    record(by, events.START_DATE_SET, day=day)
    text = msg(
        "%(by)s set the start date to %(day)s. Earlier deadlines are not watched.", by=by.email, day=day
    )
    notify([Role.ERO, Role.DSO], text, reverse("casework:obligations"))


@transaction.atomic
def add_users(by: User, users: Collection[User]) -> None:
    """Make all the accounts, or none. The caller sends the invitations afterwards."""
    lock_until_commit("accounts")
    taken = User.objects.filter(email__in=[user.email for user in users]).first()
    if taken:
        raise InputError(msg("%(email)s already has an account.", email=taken.email))
    for user in users:
        save_user(by, user, beside=users)


@transaction.atomic
def set_up_site(
    by: User, start_day: date | None, organisations: Collection[Organisation], users: Collection[User]
) -> None:
    """Day one in one step: the start date, the organisations that are new, and their first people."""
    lock_until_commit("accounts")
    if start_day:
        set_start_date(by, start_day)
    for organisation in organisations:
        if Organisation.objects.filter(code=organisation.code).exists():
            raise InputError(
                msg("%(name)s has just been added. Open this page again.", name=organisation.name)
            )
        save_organisation(by, organisation)
    add_users(by, users)


@transaction.atomic
def make_token(user: User, days: int) -> str:
    """Make an API token and return it. It can be shown only now, since just its hash is kept."""
    stored, token = AuthToken.objects.create(user, expiry=timedelta(days=days))
    record(user, events.TOKEN_MADE, key=stored.token_key[:8])
    return token


@transaction.atomic
def revoke_token(user: User, token: AuthToken) -> None:
    record(user, events.TOKEN_REVOKED, key=token.token_key[:8])
    token.delete()
