from clp.profiles.models import Build
from clp.sampling.operations import outcomes
from portal.jobs.kinds import job_kind
from portal.jobs.models import Job


@job_kind(outcomes.KIND)
def prepare_cycle_report(job: Job) -> str:
    assert job.user
    return outcomes.prepare_cycle_report(
        job.user, Build.objects.get(pk=job.params["build_id"])
    ).get_absolute_url()
