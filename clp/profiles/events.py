from portal.audit.models import Event
from portal.text import msg

CYCLE_OPENED = Event("cycle.opened", msg("Opened the cycle %(name)s from %(first_day)s"))
FRAME_TAKEN = Event(
    "cycle.frame", msg("Fixed the groups of the cycle %(name)s by register version %(version)s")
)
SAMPLE_SET = Event(
    "cycle.sample", msg("Set the sample of %(group)s in the cycle %(name)s: %(meters)s meters")
)
BUILT = Event("profiles.built", msg("Built %(count)s profiles for the cycle %(name)s"))
APPROVED = Event("profiles.approved", msg("Approved build %(build)s for publication"))
EXCEPTED = Event("profiles.exception", msg("Allowed %(group)s of build %(build)s to be shown: %(reason)s"))
PUBLISHED = Event("profiles.published", msg("Published version %(number)s, in force from %(day)s"))
CYCLE_CHANGED = Event(
    "cycle.changed", msg("Changed the cycle %(name)s: from %(first_day)s, on the clock %(zone)s")
)
CYCLE_DELETED = Event("cycle.deleted", msg("Deleted the cycle %(name)s"))
