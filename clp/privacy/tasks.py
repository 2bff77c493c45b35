from celery.schedules import crontab

from clp.privacy.operations import erasure
from portal.jobs.kinds import job_kind
from portal.jobs.schedule import scheduled
from portal.text import msg

job_kind(erasure.KIND)(erasure.run)


@scheduled(
    "privacy.retention", crontab(hour=2, minute=20), msg("Erase personal data that are kept no longer")
)
def keep_retention() -> None:
    erasure.finish_removals()
    erasure.start_for_retention()
