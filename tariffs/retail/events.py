from portal.audit.models import Event
from portal.text import msg

# Drafts are private to their organisation, and the trail is not: only what takes effect is recorded.
APPROVED = Event("retail.approved", msg("Put the retail tariffs of groups %(groups)s in force from %(day)s"))
