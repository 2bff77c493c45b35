import time

from django.db.models import F, Q, QuerySet

from portal.accounts.models import Role, User
from portal.jobs.models import Job, MadeFile
from portal.text import Text


def jobs_for(user: User) -> QuerySet[Job]:
    """A user's own jobs and their colleagues'. Scheduled ones are the DSO's.

    A job stays behind when its user moves to another organisation or role.
    """
    jobs = Job.objects.filter(parent=None).select_related("user")
    if user.role == Role.ADMIN:
        return jobs
    visible = Q(user=user)
    if user.organisation_id:
        visible |= Q(user__organisation=user.organisation_id)
    visible &= Q(user__moved_at=None) | Q(created_at__gte=F("user__moved_at"))
    if user.role == Role.DSO:
        visible |= Q(user=None)
    # A download shows its progress at its own address.
    return jobs.filter(visible).exclude(kind=MadeFile.JOB_KIND)


def outlined(job: Job) -> Job:
    """The job without the names, codes and rows in its messages. It is for showing, never for saving."""
    job.title = job.title.outline() if isinstance(job.title, Text) else "…"
    job.error = job.error and job.error.outline()
    job.problems = []
    return job


def as_seen_by(user: User, job: Job) -> Job:
    """The job as this user may see it. An administrator watches all jobs, but sees no meter data."""
    return outlined(job) if user.role == Role.ADMIN else job


def wait_for(job: Job, timeout_s: float = 600) -> Job:
    """The job once it has finished, for commands and the demo. Views use `portal.jobs.waiting`."""
    deadline = time.monotonic() + timeout_s
    while not (job := Job.objects.get(pk=job.pk)).is_finished:
        if time.monotonic() > deadline:
            raise TimeoutError(f"No worker finished “{job}” within {timeout_s} seconds.")
        time.sleep(0.02)
    return job
