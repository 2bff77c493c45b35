from datetime import timedelta

import numpy as np
from django.utils import timezone

from clp.register.operations import imports
from clp.register.queries import search
from portal.jobs.kinds import job_kind
from portal.jobs.schedule import scheduled
from portal.text import msg

job_kind(imports.KIND, refused=imports.note_refusal)(imports.run_import)


@scheduled("register.overview", timedelta(minutes=1), msg("Prepare the register's list"))
def prepare_overview() -> None:
    """After a national import or a change of the groups this takes seconds, which staff should not wait."""
    search.overview(timezone.localdate())
    search.places_by_code(np.array([], np.int64))
