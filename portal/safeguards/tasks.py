from datetime import timedelta

from portal.jobs.schedule import scheduled
from portal.safeguards.operations import review_released

scheduled("safeguards.review-released", timedelta(minutes=2))(review_released)
