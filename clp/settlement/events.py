from portal.audit.models import Event
from portal.text import msg

BATCH_LOADED = Event("settlement.loaded", msg("Loaded %(name)s for supplier loads (rows: %(rows)s)"))
BATCH_WITHDRAWN = Event("settlement.withdrawn", msg("Withdrew %(name)s from supplier loads"))
RUN_MADE = Event("settlement.run", msg("Calculated supplier loads from %(first)s to %(last)s"))
RUN_RELEASED = Event("settlement.released", msg("Released supplier loads from %(first)s to %(last)s"))
SETTINGS_SAVED = Event("settlement.settings", msg("Changed the settings of supplier loads: %(changes)s"))
AGREEMENT_MADE = Event("agreement.made", msg("Recorded the agreement %(reference)s with %(party)s"))
AGREEMENT_ENDED = Event("agreement.ended", msg("Ended the agreement %(reference)s with %(party)s"))
DISPUTE_RAISED = Event("settlement.disputed", msg("Raised dispute %(number)s about supplier loads"))
DISPUTE_ANSWERED = Event("settlement.answered", msg("Answered dispute %(number)s about supplier loads"))
