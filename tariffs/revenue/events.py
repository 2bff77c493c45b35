from portal.audit.models import Event
from portal.text import msg

FIGURE_CHANGED = Event(
    "revenue.figure",
    msg("Changed %(figure)s in the reference scenario from %(before)s to %(after)s. %(reason)s"),
)
# Any other scenario is its owner's secret.
OWN_FIGURE_CHANGED = Event(
    "revenue.own-figure",
    msg("Changed %(figure)s in the scenario “%(name)s” from %(before)s to %(after)s. %(reason)s"),
    is_private=True,
)
SCENARIO_DELETED = Event("revenue.deleted", msg("Deleted the revenue scenario %(number)s"))
REFERENCE_CHOSEN = Event(
    "revenue.reference", msg("Made the revenue scenario %(number)s the reference: %(reason)s")
)
SCENARIO_SAVED = Event("revenue.scenario", msg("Saved the revenue scenario %(number)s"))
LICENCES_SET = Event("revenue.licences", msg("Set who holds the licensed activities"))
