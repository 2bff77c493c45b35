from portal.audit.models import Event
from portal.text import msg

WITHDRAWN = Event("table.withdrawn", msg("Withdrew the file %(name)s: %(reason)s"))
DELETED = Event("table.deleted", msg("Deleted the file %(name)s, of which nothing was imported"))
FORMAT_SAVED = Event("table.format-saved", msg("Saved the table format “%(name)s”"))
FORMAT_REMOVED = Event("table.format-removed", msg("Removed the table format “%(name)s”"))
