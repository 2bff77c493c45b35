from portal.audit.models import Event
from portal.text import msg

DOWNLOADED = Event("file.downloaded", msg("Downloaded the original file %(name)s"))
