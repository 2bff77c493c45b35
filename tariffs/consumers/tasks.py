from portal.jobs.kinds import job_kind, split_job_kind
from tariffs.consumers.operations import studies, types

split_job_kind(studies.JOB, split=studies.split, run_part=studies.condense, merge=studies.finish)
job_kind(types.JOB)(types.build)
