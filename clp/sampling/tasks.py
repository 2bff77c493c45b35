from django.conf import settings
from django.utils import translation

from clp.profiles.models import Build
from clp.sampling import queries
from clp.sampling.operations import outcomes
from clp.sampling.reports.cycle import cycle_report
from clp.sampling.reports.drawn import draw_ahead
from portal.jobs.kinds import job_kind
from portal.jobs.models import Job


@job_kind(outcomes.KIND)
def prepare_cycle_report(job: Job) -> str:
    assert job.user
    build = Build.objects.get(pk=job.params["build_id"])
    case = outcomes.prepare_cycle_report(job.user, build)
    with translation.override(job.user.language or settings.LANGUAGE_CODE):
        draw_ahead(cycle_report(queries.all_outcomes().filter(build=build).latest("pk")))
    return case.get_absolute_url()
