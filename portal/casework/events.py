from portal.audit.models import Event
from portal.text import msg

OPENED = Event("case.opened", msg("Opened case %(case)s"))
MOVED = Event("case.moved", msg("Took the step “%(step)s” in case %(case)s"), translated=["step"])
DRAFT_SAVED = Event("case.draft", msg("Changed the draft of case %(case)s"))
COMMENTED = Event("case.commented", msg("Commented on case %(case)s"))
PAPER_PUBLISHED = Event("case.paper-published", msg("Published %(name)s of case %(case)s"))
PAPER_TAKEN_DOWN = Event("case.paper-taken-down", msg("Took down %(name)s of case %(case)s"))
WORDING_SAVED = Event("case.wording", msg("Changed the wording of decisions (%(language)s)"))
