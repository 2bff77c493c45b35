from django.conf import settings
from django.db import models
from django.utils import timezone

from portal.db import MessageField


class Notification(models.Model):
    """Something that one user is told, in the site and by email."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    text = MessageField()
    url = models.CharField(max_length=300)
    # A key that names the occasion, so that a repeated task does not tell of it again.
    once = models.CharField(max_length=300, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    read_at = models.DateTimeField(null=True)
    # Empty once a worker has taken the email, or has given up on it.
    email_due_at = models.DateTimeField(null=True, default=timezone.now)
    email_attempts = models.PositiveSmallIntegerField(default=0)
    emailed_at = models.DateTimeField(null=True)
    # Where the email goes, if not to the account's address of the day.
    address = models.EmailField(blank=True, db_default="")
    # Only an email, not shown in the site. Its link is made as it is sent, so that none is stored.
    is_password_link = models.BooleanField(default=False, db_default=False)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["user", "once"], condition=~models.Q(once=""), name="notified_once"
            )
        ]
        indexes = [
            models.Index(
                fields=["email_due_at"], condition=models.Q(email_due_at__isnull=False), name="unsent"
            )
        ]
