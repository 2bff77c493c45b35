from django.db import models


class SentForm(models.Model):
    """A form that has done its work, or is doing it. `digest` covers its sender, address and contents."""

    digest = models.CharField(max_length=64, unique=True)
    # Where its sender was taken. Empty until the work has ended.
    location = models.TextField(blank=True)
    sent_at = models.DateTimeField(auto_now_add=True, db_index=True)
