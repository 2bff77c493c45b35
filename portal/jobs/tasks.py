from datetime import timedelta

from portal.celery import app
from portal.jobs import files, operations
from portal.jobs.kinds import job_kind
from portal.jobs.models import MadeFile
from portal.jobs.schedule import scheduled


@app.task(name=operations.TASK)
def run(job_id: int) -> None:
    operations.execute(job_id)


scheduled("jobs.resend-stalled", timedelta(seconds=15))(operations.resend_stalled)
job_kind(MadeFile.JOB_KIND)(files.make_file)
scheduled("jobs.forget-old-files", timedelta(minutes=15))(files.forget_old_files)
