from portal.audit.models import Event
from portal.text import msg

# A draft is private to its organisation and the trail is not, so these name neither the list nor a price.
LIST_CREATED = Event("retail.list-created", msg("Started price list %(number)s"))
LIST_RENAMED = Event("retail.list-renamed", msg("Renamed or archived price list %(number)s"))
TARIFF_SAVED = Event(
    "retail.tariff-saved", msg("Saved the tariff of group %(group)s in price list %(number)s")
)
TARIFF_REMOVED = Event("retail.tariff-removed", msg("Removed a tariff from price list %(number)s"))
FORECAST_SAVED = Event(
    "retail.forecast-saved", msg("Changed the billing determinants of price list %(number)s")
)
PRICES_SCALED = Event("retail.prices-scaled", msg("Scaled the prices of price list %(number)s"))

APPROVED = Event("retail.approved", msg("Put the retail tariffs of groups %(groups)s in force from %(day)s"))
