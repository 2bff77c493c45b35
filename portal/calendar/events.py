from portal.audit.models import Event
from portal.text import msg

ADDED = Event("holidays.added", msg("Added to the calendar %(name)s: %(days)s"))
REMOVED = Event("holidays.removed", msg("Removed %(day)s from the calendar %(name)s"))
