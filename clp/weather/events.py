from portal.audit.models import Event
from portal.text import msg

UPLOADED = Event("weather.uploaded", msg("Stored the weather %(file)s for %(district)s"))
WITHDRAWN = Event("weather.withdrawn", msg("Withdrew the weather %(file)s: %(reason)s"))
DISTRICT_SAVED = Event("weather.district", msg("Saved the district %(name)s (%(latitude)s, %(longitude)s)"))
STUDIED = Event("weather.studied", msg("Fitted the temperature response of the cycle %(cycle)s"))
FORECAST_MADE = Event("weather.forecast", msg("Made a load forecast from %(first_day)s"))
