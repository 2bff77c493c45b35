from celery.schedules import crontab

from portal.forms.once import forget_old_forms
from portal.jobs.schedule import scheduled
from portal.text import msg

scheduled("forms.forget-old", crontab(hour=3, minute=20), msg("Forget forms that were sent long ago"))(
    forget_old_forms
)
