from portal.audit.models import Event
from portal.text import msg

DRAWN = Event("sample.drawn", msg("Drew %(meters)s meters for %(name)s with the seed %(seed)s"))
REPEATED = Event("sample.repeated", msg("Repeated draw %(number)s of %(name)s (the same: %(same)s)"))
REPLACED = Event("sample.replaced", msg("Replaced %(old)s with %(new)s in the sample of %(name)s"))
REPORT_PREPARED = Event("cycle-report.prepared", msg("Prepared the cycle report of %(name)s"))
DELETED = Event("sample.deleted", msg("Deleted draw %(number)s of %(name)s, which had the seed %(seed)s"))
