from datetime import timedelta

from portal.celery import app
from portal.jobs import operations
from portal.jobs.schedule import scheduled


@app.task(name=operations.TASK)
def run(job_id: int) -> None:
    operations.execute(job_id)


scheduled("jobs.resend-stalled", timedelta(seconds=15))(operations.resend_stalled)
