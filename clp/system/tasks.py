from clp.profiles.models import Build
from clp.system.operations.analysis import KIND, analyse
from portal.jobs.kinds import job_kind
from portal.jobs.models import Job


@job_kind(KIND)
def run_analysis(job: Job) -> str:
    return analyse(job.user, Build.objects.get(pk=job.params["build"])).get_absolute_url()
