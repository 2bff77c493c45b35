from datetime import timedelta

from portal.caching import preparing
from portal.jobs.schedule import scheduled

scheduled(preparing.TASK, timedelta(minutes=1))(preparing.prepare_pages)
