from portal.audit.models import Event
from portal.text import msg

APPROVED = Event("losses.approved", msg("Approved losses of %(pct)s%% for %(company)s, %(years)s"))
COMPARATOR_SAVED = Event("losses.comparator", msg("Saved the reported losses of %(name)s"))
COMPARATOR_REMOVED = Event("losses.comparator-removed", msg("Removed %(name)s from the comparison"))
