from portal.audit.models import Event
from portal.text import msg

LOAD_UPLOADED = Event("system.uploaded", msg("Uploaded the system load %(file)s"))
LOAD_WITHDRAWN = Event("system.withdrawn", msg("Withdrew the system load %(file)s: %(reason)s"))
ANALYSED = Event("system.analysed", msg("Analysed the cycle %(cycle)s against the system load"))
