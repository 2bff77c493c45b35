"""Keys of library messages that our users meet, and that the libraries lack in Albanian or Serbian."""

from django.utils.translation import gettext_noop, ngettext_lazy

KEYS = [
    gettext_noop("Authentication credentials were not provided."),
    gettext_noop("Authenticator code"),
    gettext_noop("Code"),
    gettext_noop("Current Password"),
    gettext_noop("Email address"),
    gettext_noop("Forgot your password?"),
    gettext_noop("Incorrect code."),
    gettext_noop("Incorrect password."),
    gettext_noop("Invalid token."),
    gettext_noop("New Password"),
    gettext_noop("New Password (again)"),
    gettext_noop("Not found."),
    gettext_noop("Password (again)"),
    gettext_noop("Please type your current password."),
    gettext_noop("Request was throttled."),
    gettext_noop("The email address and/or password you specified are not correct."),
    gettext_noop("Too many failed login attempts. Try again later."),
    gettext_noop("You cannot deactivate two-factor authentication."),
    gettext_noop("You do not have permission to perform this action."),
    gettext_noop("You must type the same password each time."),
]
PLURAL_KEYS = [
    ngettext_lazy(
        "This password is too short. It must contain at least %d character.",
        "This password is too short. It must contain at least %d characters.",
    ),
]
# Django's Albanian gives the months capitals, which is wrong inside a sentence.
MONTHS = [
    gettext_noop("January"),
    gettext_noop("February"),
    gettext_noop("March"),
    gettext_noop("April"),
    gettext_noop("May"),
    gettext_noop("June"),
    gettext_noop("July"),
    gettext_noop("August"),
    gettext_noop("September"),
    gettext_noop("October"),
    gettext_noop("November"),
    gettext_noop("December"),
]
# Django's Serbian shortens "avgust" to "aug.".
SHORT_MONTHS = [gettext_noop("aug")]
