from portal.audit.models import Event
from portal.text import msg

# Without names or figures: a scenario is its owner's secret, and the trail has other readers.
SCENARIO_SAVED = Event("revenue.scenario", msg("Saved the revenue scenario %(number)s"))
LICENCES_SET = Event("revenue.licences", msg("Set who holds the licensed activities"))
