from portal.audit.models import Event
from portal.text import msg

# Only changes to the reference name their figures. Any other scenario is its owner's secret, and the trail
# has other readers. Each scenario's own history names them all.
FIGURE_CHANGED = Event(
    "revenue.figure",
    msg("Changed %(figure)s in the reference scenario from %(before)s to %(after)s. %(reason)s"),
)
SCENARIO_DELETED = Event("revenue.deleted", msg("Deleted the revenue scenario %(number)s"))
REFERENCE_CHOSEN = Event(
    "revenue.reference", msg("Made the revenue scenario %(number)s the reference: %(reason)s")
)
SCENARIO_SAVED = Event("revenue.scenario", msg("Saved the revenue scenario %(number)s"))
LICENCES_SET = Event("revenue.licences", msg("Set who holds the licensed activities"))
