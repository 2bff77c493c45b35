from portal.audit.models import Event
from portal.audit.operations import ERASURE
from portal.text import msg

EXPORTED = Event("personal-data.exported", msg("Exported a customer's personal data"))
ERASED = Event(ERASURE, msg("Erased personal data (metering points: %(points)s, accounts: %(accounts)s)"))
PAPER_REMOVED = Event(
    "personal-data.paper-removed", msg("Removed a paper of case %(case)s that named an erased customer")
)
