from portal.audit.models import Event
from portal.text import msg

SET = Event("parameter.set", msg("Set %(key)s to %(value)s from %(valid_from)s: %(reason)s"))
