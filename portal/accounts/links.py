"""Links with which a user chooses a password."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.urls import reverse

from portal.accounts.models import User


def password_url(key: str) -> str:
    """The link for a key. It starts from the configured address, never from a request's Host header."""
    user_id, _dash, token = key.partition("-")
    return settings.SITE_URL + reverse("account_reset_password_from_key", args=[user_id, token])


def password_link(user: User) -> str:
    """A new link with which the user chooses a password. It works once, within three days."""
    return password_url(f"{user_pk_to_url_str(user)}-{default_token_generator.make_token(user)}")
