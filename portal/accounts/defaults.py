from django.conf import settings
from django.utils import timezone

from portal.accounts.models import StartDate


def install() -> None:
    """A new site opens with nothing late."""
    if settings.DUTIES_BEGIN_AT_INSTALLATION and not StartDate.objects.exists():
        StartDate.objects.create(day=timezone.localdate())
