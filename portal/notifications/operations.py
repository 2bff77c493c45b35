"""Notifications, in the site and by email.

notify(Role.ERO, msg("%(meter)s was replaced.", meter=code), plan.get_absolute_url())
notify([supplier, Role.KOSTT], text, url, once=f"run-{run.pk}-released")
"""

import logging
from collections.abc import Iterable
from datetime import timedelta

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError

from portal.accounts.models import User
from portal.celery import app
from portal.db import lock_if_free
from portal.notifications import mail
from portal.notifications.models import Notification
from portal.notifications.queries import Recipient, unread_of, users_among
from portal.text import Text, msg

logger = logging.getLogger(__name__)
TASK = "notifications.send"
# Waits double from a minute, so the last try comes after about a day and a half.
MOST_ATTEMPTS = 12


def notify(
    to: Recipient | Iterable[Recipient], text: Text, url: str, *, once: str = "", but: User | None = None
) -> None:
    """Tell users, roles or organisations, if the current transaction commits. `url` is a path in the site.

    Nobody gets two notifications with the same `once`. `but` leaves out the user who acted.
    """
    users = [user for user in users_among(to) if user != but]
    Notification.objects.bulk_create(
        [Notification(user=user, text=text, url=url, once=once) for user in users], ignore_conflicts=True
    )
    if users:
        transaction.on_commit(_wake_worker)


def notify_at(address: str, user: User, text: Text, url: str) -> None:
    """Tell a user at an address that may no longer be theirs, whether or not they may still sign in."""
    Notification.objects.create(user=user, address=address, text=text, url=url)
    transaction.on_commit(_wake_worker)


def queue_password_link(user: User) -> None:
    """Have a worker email a password link. However often it is asked for, one email waits at a time."""
    waiting = Notification.objects.filter(user=user, is_password_link=True).exclude(email_due_at=None)
    if not waiting.exists():
        Notification.objects.create(user=user, text=msg("Get a new password"), is_password_link=True)
    transaction.on_commit(_wake_worker)


def _about_work(user: User) -> QuerySet[Notification]:
    """The user's notifications, without those about changes to the account itself."""
    # Those must stay, or a second change could hide the first.
    return Notification.objects.filter(user=user, address="")


def forget_notifications(user: User) -> None:
    """Delete what the user was told about work, as when they move to another organisation."""
    _about_work(user).delete()


def cancel_emails(user: User) -> None:
    """Drop the emails about work that still wait to be sent to the user."""
    _about_work(user).update(email_due_at=None)


def _wake_worker() -> None:
    try:
        app.send_task(TASK, ignore_result=True)
    except BrokerError:
        logger.warning("The broker is down; emails wait for the schedule.")


def _due() -> QuerySet[Notification]:
    return Notification.objects.filter(email_due_at__lte=timezone.now())


def send_emails() -> None:
    """Send what is due. One process sends at a time and stops at the server's first fault.

    So a silent server holds up one process for one timeout, however many emails wait.
    """
    with lock_if_free("emails") as has_lock:
        if not has_lock:
            return
        while notification := _due().select_related("user").order_by("pk").first():
            if not _send(notification):
                return


def _send(notification: Notification) -> bool:
    """Try one email, and say whether the server is fit for the next."""
    row = Notification.objects.filter(pk=notification.pk)
    # Claimed before it is sent, so that a killed worker cannot send it twice.
    row.update(email_due_at=None, email_attempts=F("email_attempts") + 1)
    try:
        mail.email_of(notification).send()
    except (OSError, ValueError) as error:
        logger.warning("The email of notification %s was not sent: %r", notification.pk, error)
        if notification.email_attempts + 1 < MOST_ATTEMPTS:
            wait = timedelta(minutes=2**notification.email_attempts)
            row.update(email_due_at=timezone.now() + wait)
        mail.note_fault(error)
        return isinstance(error, mail.REFUSALS)
    row.update(emailed_at=timezone.now())
    mail.note_success()
    return True


def mark_read(user: User, url: str | None = None) -> None:
    """Mark as read all of a user's notifications, or those that lead to `url`."""
    unread = unread_of(user)
    if url is not None:
        unread = unread.filter(url=url)
    unread.update(read_at=timezone.now())
