"""Our changes to allauth: closed sign-up, the site's own address in links, and encrypted second factors."""

from base64 import urlsafe_b64encode
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from cryptography.fernet import Fernet, MultiFernet
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from portal.accounts import events
from portal.accounts.links import password_url
from portal.accounts.queries import needs_second_factor
from portal.audit.operations import record
from portal.notifications import mail
from portal.notifications.operations import notify, queue_password_link
from portal.text import msg


class Adapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kwargs: Any
    ) -> None:
        # The frame already shows who is signed in, and new recovery codes show themselves.
        if not any(word in message_template for word in ("logged_", "recovery_codes")):
            messages.add_message(request, level, _("Saved."))

    @transaction.atomic
    def set_password(self, user: Any, password: str) -> None:
        had_password = user.has_usable_password()
        super().set_password(user, password)
        record(user, events.PASSWORD_SET, email=user.email)
        if had_password:
            text = msg("Your password was changed, and any API tokens of yours were revoked.")
            notify(user, text, reverse("accounts:tokens"))

    def send_password_reset_mail(self, user: Any, email: str, context: dict[str, Any]) -> None:
        """Leave the sending to a worker: a mail server's delay or fault would show who has an account."""
        if mail.has_server():
            queue_password_link(user)
        else:
            super().send_password_reset_mail(user, email, context)

    def get_reset_password_from_key_url(self, key: str) -> str:
        return password_url(key)

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("mfa_index")


def _cipher() -> MultiFernet:
    """Encrypts with the site's secret key, and also decrypts what its earlier keys encrypted."""
    secrets = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    keys = (salted_hmac("second-factor", "", str(secret), algorithm="sha256").digest() for secret in secrets)
    return MultiFernet([Fernet(urlsafe_b64encode(key)) for key in keys])


class SecondFactorAdapter(DefaultMFAAdapter):
    """allauth would store the secrets of authenticator apps as plain text."""

    def encrypt(self, text: str) -> str:
        return _cipher().encrypt(text.encode()).decode()

    def decrypt(self, encrypted_text: str) -> str:
        return _cipher().decrypt(encrypted_text).decode()

    def can_delete_authenticator(self, authenticator: Any) -> bool:
        return not needs_second_factor(authenticator.user)
