"""Telling users something.

notify(Role.ERO, msg("%(meter)s was replaced.", meter=code), plan.get_absolute_url())
notify([supplier, Role.KOSTT], text, url, once=f"run-{run.pk}-released")
"""

import logging
from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import F
from django.utils import timezone, translation
from django.utils.text import Truncator
from kombu.exceptions import OperationalError as BrokerError

from portal.accounts.models import User
from portal.celery import app
from portal.notifications.models import Notification
from portal.notifications.queries import Recipient, unread_of, users_among
from portal.text import Text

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


def _wake_worker() -> None:
    try:
        app.send_task(TASK, ignore_result=True)
    except BrokerError:
        logger.warning("The broker is down; emails wait for the schedule.")


def send_emails() -> None:
    """Send what is due. Each email is claimed before it is sent, so that none can go out twice."""
    due = Notification.objects.filter(email_due_at__lte=timezone.now())
    for notification in due.select_related("user").order_by("pk"):
        row = Notification.objects.filter(pk=notification.pk)
        if not due.filter(pk=notification.pk).update(
            email_due_at=None, email_attempts=F("email_attempts") + 1
        ):
            continue
        try:
            _email(notification).send()
        except (OSError, ValueError) as error:
            logger.warning("The email of notification %s was not sent: %r", notification.pk, error)
            if notification.email_attempts + 1 < MOST_ATTEMPTS:
                row.update(email_due_at=timezone.now() + timedelta(minutes=2**notification.email_attempts))
        else:
            row.update(emailed_at=timezone.now())


def _email(notification: Notification) -> EmailMessage:
    with translation.override(notification.user.language or settings.LANGUAGE_CODE):
        text = str(notification.text)
    subject = Truncator(" ".join(text.split())).chars(150)
    body = f"{text}\n\n{settings.SITE_URL}{notification.url}\n"
    headers = {"Auto-Submitted": "auto-generated"}
    return EmailMessage(f"[Ngarkesa] {subject}", body, to=[notification.user.email], headers=headers)


def mark_read(user: User, url: str | None = None) -> None:
    """All of a user's notifications, or those that lead to `url`."""
    unread = unread_of(user)
    (unread if url is None else unread.filter(url=url)).update(read_at=timezone.now())
