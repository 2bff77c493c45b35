from datetime import timedelta

from portal.celery import app
from portal.jobs import files, operations
from portal.jobs.kinds import job_kind
from portal.jobs.models import MadeFile
from portal.jobs.schedule import scheduled
from portal.text import msg


@app.task(name=operations.TASK)
def run(job_id: int) -> None:
    operations.execute(job_id)


scheduled("jobs.resend-stalled", timedelta(seconds=15), msg("Send stalled jobs again"))(
    operations.resend_stalled
)
job_kind(MadeFile.JOB_KIND)(files.make_file)
scheduled("jobs.forget-old-files", timedelta(minutes=15), msg("Delete old prepared files"))(
    files.forget_old_files
)
