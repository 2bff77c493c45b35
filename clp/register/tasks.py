from clp.register.operations import imports
from portal.jobs.kinds import job_kind

job_kind(imports.KIND)(imports.run_import)
