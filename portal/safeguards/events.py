from portal.audit.models import Event
from portal.text import msg

SECOND_PERSON_ON = Event("gate.second-person-on", msg("Switched the second person on: %(reason)s"))
SECOND_PERSON_OFF = Event("gate.second-person-off", msg("Switched the second person off: %(reason)s"))
SIGN_OFF_ASKED = Event("gate.sign-off-asked", msg("Asked a second person to confirm a result"))
SUPERSEDED = Event("result.superseded", msg("Measured a released result against its changed inputs"))
INPUTS_RESTORED = Event("result.inputs-restored", msg("A released result rests on current inputs again"))
LEFT = Event("result.left", msg("Left a released result as it is: %(reason)s"))
