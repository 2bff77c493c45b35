from portal.audit.models import Event
from portal.text import msg

IMPORTED = Event(
    "register.imported", msg("Imported the register %(name)s: %(new)s new points, %(changed)s changes")
)
WITHDRAWN = Event("register.withdrawn", msg("Withdrew the register file %(name)s: %(reason)s"))
CHANGED = Event("register.changed", msg("Changed a metering point from %(day)s: %(reason)s"))
GROUP_SAVED = Event(
    "register.group",
    msg("Saved the group %(code)s: tariff groups %(tariffs)s, %(band)s, activities %(activities)s"),
)
GROUP_DATED = Event(
    "register.group-dated",
    msg("The group %(code)s has changed. Valid from: %(day)s. Customers moved: %(count)s."),
)
GROUP_REMOVED = Event("register.group-removed", msg("Removed the group %(code)s"))
MAPPED = Event("register.mapped", msg("Mapped “%(word)s” to %(target)s"))
UNMAPPED = Event("register.unmapped", msg("Removed the mapping of “%(word)s”"))
