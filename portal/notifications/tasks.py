from datetime import timedelta

from portal.celery import app
from portal.jobs.schedule import scheduled
from portal.notifications import mail, operations
from portal.text import msg


@app.task(name=operations.TASK)
def send() -> None:
    # While the server fails, only the schedule tries it, or each new notification would hold up a job.
    if not mail.has_just_failed():
        operations.send_emails()


scheduled("notifications.retry", timedelta(minutes=1), msg("Send waiting emails"))(operations.send_emails)
