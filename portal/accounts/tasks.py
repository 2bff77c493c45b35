from celery.schedules import crontab
from django.contrib.sessions.backends.db import SessionStore

from portal.jobs.schedule import scheduled

scheduled("accounts.forget-sessions", crontab(minute=40))(SessionStore.clear_expired)
