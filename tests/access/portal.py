"""Each module here lists an app's URLs by name, with the roles that may open them."""

PUBLIC = "public"
EVERY_ROLE = "dso ero kostt supplier brp licensee customer admin"

ACCESS = {
    "home": PUBLIC,
    "health": PUBLIC,
    "schema": PUBLIC,
    "api-docs": PUBLIC,
    "desk": EVERY_ROLE,
    "account_login": PUBLIC,
    "account_logout": PUBLIC,
    "account_inactive": PUBLIC,
    "account_change_password": EVERY_ROLE,
    "account_set_password": EVERY_ROLE,
    "account_reset_password": PUBLIC,
    "account_reset_password_done": PUBLIC,
    "account_reset_password_from_key": PUBLIC,
    "account_reset_password_from_key_done": PUBLIC,
    "accounts:setup": PUBLIC,
    "accounts:users": "admin",
    "accounts:new-user": "admin",
    "accounts:user": "admin",
    "accounts:organisations": "admin",
    "accounts:new-organisation": "admin",
    "accounts:organisation": "admin",
    "accounts:tokens": EVERY_ROLE,
    "accounts:revoke-token": EVERY_ROLE,
    "audit:trail": "dso ero admin",
    "jobs:jobs": EVERY_ROLE,
    "jobs:job": EVERY_ROLE,
    "jobs:progress": EVERY_ROLE,
    "jobs:retry": EVERY_ROLE,
    "api:job": EVERY_ROLE,
    "parameters:parameters": "dso ero",
    "parameters:change": "ero",
}
