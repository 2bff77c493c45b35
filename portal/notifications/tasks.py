from datetime import timedelta

from portal.celery import app
from portal.jobs.schedule import scheduled
from portal.notifications import operations


@app.task(name=operations.TASK)
def send() -> None:
    operations.send_emails()


scheduled("notifications.retry", timedelta(minutes=1))(operations.send_emails)
