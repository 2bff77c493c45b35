from portal.audit.models import Event
from portal.text import Text, msg


def _event(code: str, wording: Text) -> Event:
    return Event(code, wording, is_administrative=True)


USER_SAVED = _event("user.saved", msg("Saved the account %(email)s (%(role)s, may sign in: %(active)s)"))
PASSWORD_SET = _event("user.password", msg("Set the password of %(email)s"))
ORGANISATION_SAVED = _event("organisation.saved", msg("Saved the organisation %(name)s (%(code)s)"))
TOKEN_MADE = _event("token.made", msg("Made the API token %(key)s…"))
TOKEN_REVOKED = _event("token.revoked", msg("Revoked the API token %(key)s…"))
INVITED = _event("user.invited", msg("Sent an invitation to %(email)s"))
SECOND_FACTOR_RESET = _event("user.second-factor", msg("Removed the second factor of %(email)s"))
START_DATE_SET = _event("site.start-date", msg("Set the start date of duties to %(day)s"))
