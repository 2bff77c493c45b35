import time

from django.db.models import Q, QuerySet

from portal.accounts.models import Role, User
from portal.jobs.models import Job


def jobs_for(user: User) -> QuerySet[Job]:
    """A user's own jobs and their colleagues'. Scheduled ones are the DSO's."""
    jobs = Job.objects.filter(parent=None).select_related("user")
    if user.role == Role.ADMIN:
        return jobs
    visible = Q(user=user)
    if user.organisation_id:
        visible |= Q(user__organisation=user.organisation_id)
    if user.role == Role.DSO:
        visible |= Q(user=None)
    return jobs.filter(visible)


def wait_for(job: Job, timeout_s: float = 600) -> Job:
    deadline = time.monotonic() + timeout_s
    while not (job := Job.objects.get(pk=job.pk)).is_finished:
        if time.monotonic() > deadline:
            raise TimeoutError(f"No worker finished “{job}” within {timeout_s} seconds.")
        time.sleep(0.02)
    return job
