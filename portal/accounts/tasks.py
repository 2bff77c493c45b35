from celery.schedules import crontab
from django.contrib.sessions.backends.db import SessionStore

from portal.jobs.schedule import scheduled
from portal.text import msg

scheduled("accounts.forget-sessions", crontab(minute=40), msg("Delete expired sign-ins"))(
    SessionStore.clear_expired
)
