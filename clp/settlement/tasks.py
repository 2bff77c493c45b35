"""The jobs of supplier loads, and their schedule."""

from datetime import date, timedelta

from django.urls import reverse
from django.utils import timezone

from clp.settlement.models import Batch
from clp.settlement.operations import batches, forecasts, runs, schedule
from clp.settlement.queries.forecasts import of_all_suppliers
from clp.weather.models import Forecast
from portal.jobs.kinds import job_kind
from portal.jobs.models import Job
from portal.jobs.schedule import scheduled
from portal.text import msg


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


@job_kind(forecasts.JOB)
def calculate_forecasts(job: Job) -> str:
    of_all_suppliers(Forecast.objects.get(pk=job.params["forecast"]))
    return reverse("settlement:forecast", query={"forecast": job.params["forecast"]})


@scheduled("settlement.timetable", timedelta(minutes=5), msg("Start and release runs by the timetable"))
def keep_timetable() -> None:
    schedule.keep_timetable(timezone.now())
