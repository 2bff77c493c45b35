from portal.audit.models import Event
from portal.text import msg

USER_SAVED = Event("user.saved", msg("Saved the account %(email)s (%(role)s, may sign in: %(active)s)"))
PASSWORD_SET = Event("user.password", msg("Set the password of %(email)s"))
ORGANISATION_SAVED = Event("organisation.saved", msg("Saved the organisation %(name)s (%(code)s)"))
TOKEN_MADE = Event("token.made", msg("Made the API token %(key)s…"))
TOKEN_REVOKED = Event("token.revoked", msg("Revoked the API token %(key)s…"))
INVITED = Event("user.invited", msg("Sent an invitation to %(email)s"))
SECOND_FACTOR_RESET = Event("user.second-factor", msg("Removed the second factor of %(email)s"))
