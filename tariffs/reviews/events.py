from portal.audit.models import Event
from portal.text import msg

COMMENT_MODERATED = Event("consultation.comment", msg("Moderated public comment %(number)s: %(state)s"))
