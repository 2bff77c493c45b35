from portal.jobs.kinds import split_job_kind
from tariffs.retail.operations import impacts

split_job_kind(impacts.JOB, split=impacts.split, run_part=impacts.price_part, merge=impacts.finish)
