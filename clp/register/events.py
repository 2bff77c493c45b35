from portal.audit.models import Event
from portal.text import msg

IMPORTED = Event(
    "register.imported", msg("Imported the register %(name)s: %(new)s new points, %(changed)s changes")
)
CHANGED = Event("register.changed", msg("Changed a metering point from %(day)s: %(reason)s"))
GROUP_SAVED = Event(
    "register.group",
    msg("Saved the group %(code)s: tariff groups %(tariffs)s, %(band)s, activities %(activities)s"),
)
GROUP_REMOVED = Event("register.group-removed", msg("Removed the group %(code)s"))
MAPPED = Event("register.mapped", msg("Mapped “%(word)s” to %(target)s"))
UNMAPPED = Event("register.unmapped", msg("Removed the mapping of “%(word)s”"))
