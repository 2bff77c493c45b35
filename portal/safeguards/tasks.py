from datetime import timedelta

from portal.jobs.schedule import scheduled
from portal.safeguards.operations import review_released
from portal.text import msg

scheduled(
    "safeguards.review-released", timedelta(minutes=2), msg("Look for changed inputs under released results")
)(review_released)
