from clp.profiles.operations import builds
from portal.jobs.kinds import split_job_kind

split_job_kind(builds.KIND, split=builds.split, run_part=builds.run_part, merge=builds.merge)
