"""Choosing the language: by the switch, else by the user's last choice, else by the browser."""

import re

from django.conf import settings
from django.http import HttpRequest
from django.middleware.locale import LocaleMiddleware
from django.utils import translation

from portal.accounts.models import User


def language_of(request: HttpRequest) -> str:
    """The language that the switch or, without it, the browser asks for."""
    # Browsers ask for sr or sr-RS, and our Serbian is sr-latn.
    asked = request.META.get("HTTP_ACCEPT_LANGUAGE", "")
    request.META["HTTP_ACCEPT_LANGUAGE"] = re.sub(r"(?i)\bsr\b[-\w]*", "sr-latn", asked)
    return translation.get_language_from_request(request)


class LanguageMiddleware(LocaleMiddleware):
    """Also keeps a user's language, in which their emails are then written."""

    def process_request(self, request: HttpRequest) -> None:
        language = language_of(request)
        user = request.user
        if isinstance(user, User) and user.language != language:
            if user.language and settings.LANGUAGE_COOKIE_NAME not in request.COOKIES:
                language = user.language
            else:
                User.objects.filter(pk=user.pk).update(language=language)
        translation.activate(language)
        request.LANGUAGE_CODE = language
