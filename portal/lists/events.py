from portal.audit.models import Event
from portal.text import msg

LIST_DOWNLOADED = Event("file.list-downloaded", msg("Downloaded the list %(name)s (rows: %(count)s)"))
