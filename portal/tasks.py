from datetime import timedelta

from portal.caching import preparing
from portal.jobs.schedule import scheduled
from portal.text import msg

scheduled(preparing.TASK, timedelta(minutes=1), msg("Prepare the public pages"))(preparing.prepare_pages)
