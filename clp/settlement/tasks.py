from datetime import date, timedelta

from django.utils import timezone

from clp.settlement.models import Batch
from clp.settlement.operations import batches, runs, schedule
from portal.jobs.kinds import job_kind
from portal.jobs.models import Job
from portal.jobs.schedule import scheduled


@job_kind(batches.JOB, refused=batches.note_refusal)
def load_batch(job: Job) -> str:
    batch = Batch.objects.get(pk=job.params["batch"])
    batches.load(batch)
    return batch.get_absolute_url()


@job_kind(runs.JOB)
def calculate_run(job: Job) -> str:
    run = runs.calculate(job.user, date.fromisoformat(job.params["day"]), job.params["whole_month"], job)
    if job.user is None:
        schedule.follow_up(run)
    return run.get_absolute_url()


@scheduled("settlement.timetable", timedelta(minutes=5))
def keep_timetable() -> None:
    schedule.keep_timetable(timezone.now())
