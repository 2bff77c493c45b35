from datetime import date

from celery.schedules import crontab
from django.utils import timezone

from clp.profiles.models import Build
from clp.weather.models import District
from clp.weather.operations import downloads, studies
from portal.jobs.kinds import job_kind
from portal.jobs.models import Job
from portal.jobs.schedule import scheduled
from portal.text import msg


@job_kind(downloads.DOWNLOAD_JOB)
def download(job: Job) -> str:
    days = [date.fromisoformat(job.params[name]) for name in ("first_day", "last_day")]
    return downloads.download(job.user, District.objects.get(pk=job.params["district"]), days[0], days[1])


@scheduled("weather.download", crontab(hour=4, minute=20), msg("Download the weather"))
def download_missing() -> None:
    downloads.download_missing(timezone.localdate())


@job_kind(studies.KIND)
def run_study(job: Job) -> str:
    return studies.study(job.user, Build.objects.get(pk=job.params["build"])).get_absolute_url()
