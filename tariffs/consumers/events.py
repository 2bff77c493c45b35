from portal.audit.models import Event
from portal.text import msg

CLUSTERED = Event("consumers.clustered", msg("Put %(meters)s meters into %(count)s clusters"))
NAMED = Event("consumers.named", msg("Named the clusters %(numbers)s “%(name)s”"))
TYPE_SAVED = Event("consumers.saved", msg("Saved the type consumer “%(name)s”"), translated=["name"])
BUILT = Event("consumers.built", msg("Built version %(version)s of “%(name)s”"), translated=["name"])
APPROVED = Event("consumers.approved", msg("Approved version %(version)s of “%(name)s”"), translated=["name"])
EXCEPTED = Event(
    "consumers.exception",
    msg("Allowed version %(version)s of “%(name)s” to be shown: %(reason)s"),
    translated=["name"],
)
