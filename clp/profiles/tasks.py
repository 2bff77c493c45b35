from datetime import timedelta

from clp.profiles.operations import builds
from clp.profiles.queries.screening import screen_stored
from portal.jobs.kinds import split_job_kind
from portal.jobs.schedule import scheduled
from portal.text import msg

split_job_kind(builds.KIND, split=builds.split, run_part=builds.run_part, merge=builds.merge)
# After an upgrade, so that no visitor has to wait for it.
scheduled("profiles.screen", timedelta(minutes=10), msg("Check published profiles for privacy"))(
    screen_stored
)
