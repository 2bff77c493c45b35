from celery.schedules import crontab

from portal.forms.once import forget_old_forms
from portal.jobs.schedule import scheduled

scheduled("forms.forget-old", crontab(hour=3, minute=20))(forget_old_forms)
