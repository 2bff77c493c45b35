from portal.audit.models import Event
from portal.text import msg

LISTED = Event("readings.listed", msg("Looked at a list with single meters' readings (meters: %(count)s)"))
IMPORTED = Event("readings.imported", msg("Imported %(name)s: %(new)s new readings, %(changed)s corrected"))
EDITED = Event("readings.edited", msg("Edited a meter's readings from %(start)s to %(end)s: %(reason)s"))
EXCLUDED = Event(
    "readings.excluded", msg("Excluded a meter's readings from %(start)s to %(end)s: %(reason)s")
)
WITHDRAWN = Event("readings.withdrawn", msg("Withdrew revision %(revision)s of the readings: %(reason)s"))
ACCEPTED = Event("readings.accepted", msg("Accepted implausible readings as true (%(count)s): %(reason)s"))
HELD = Event("readings.held", msg("Held stored readings (%(count)s): %(reason)s"))
CHECKED = Event("readings.checked", msg("Checked the stored readings. Meters: %(count)s"))
CONFIRMED = Event("readings.confirmed", msg("Confirmed the unit and clock of %(name)s"))
CLEARED = Event("readings.cleared", msg("Cleared findings (%(count)s): %(note)s"))
FORMAT_SAVED = Event("readings.format", msg("Saved the file format %(name)s"))
FORMAT_REMOVED = Event("readings.format-removed", msg("Removed the file format %(name)s"))
READ = Event("readings.read", msg("Looked at a meter's readings from %(day)s"))
