"""Talking to the mail server, and remembering how that last went, for the status page."""

from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.text import Truncator

from portal.accounts.links import password_link
from portal.jobs.models import ScheduledRun
from portal.notifications.models import Notification

LAST_ATTEMPT = "mail"
REST_AFTER_FAULT = timedelta(minutes=1)
# The server is well, and will not take this one email.
REFUSALS = (SMTPRecipientsRefused, SMTPDataError, ValueError)


def has_server() -> bool:
    """Whether emails go to a mail server. Without one they are files in the home's outbox."""
    return settings.EMAIL_BACKEND.endswith(".smtp.EmailBackend")


def _note(error: str) -> None:
    now = timezone.now()
    outcome = {"started_at": now, "finished_at": now, "error": error}
    ScheduledRun.objects.update_or_create(name=LAST_ATTEMPT, defaults=outcome)


def note_fault(error: Exception) -> None:
    """Remember that the server failed. Its refusal of one email is no fault of the server."""
    if not isinstance(error, REFUSALS):
        _note(f"{settings.EMAIL_HOST}:{settings.EMAIL_PORT}: {error}")


def note_success() -> None:
    _note("")


def has_just_failed() -> bool:
    """Whether the server failed within the last minute."""
    recent = ScheduledRun.objects.filter(started_at__gt=timezone.now() - REST_AFTER_FAULT)
    return recent.filter(name=LAST_ATTEMPT).exclude(error="").exists()


def email_of(notification: Notification) -> EmailMessage:
    """The email for a notification, in its user's language."""
    user = notification.user
    with translation.override(user.language or settings.LANGUAGE_CODE):
        text = str(notification.text)
        if notification.is_password_link:
            context = {"password_reset_url": password_link(user)}
            body: str = render_to_string("account/email/password_reset_key_message.txt", context)
        else:
            body = f"{text}\n\n{settings.SITE_URL}{notification.url}\n"
    subject = Truncator(" ".join(text.split())).chars(150)
    return EmailMessage(
        f"[Ngarkesa] {subject}",
        body,
        to=[notification.address or user.email],
        headers={"Auto-Submitted": "auto-generated"},
    )
