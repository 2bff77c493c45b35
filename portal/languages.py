"""Choosing the language: by the switch, else by the user's last choice, else by the browser."""

import re

from django.conf import settings
from django.http import HttpRequest
from django.middleware.locale import LocaleMiddleware
from django.utils import translation

from portal.accounts.models import User


class LanguageMiddleware(LocaleMiddleware):
    """Also keeps a user's language, in which their emails and the files of their jobs are then written."""

    def process_request(self, request: HttpRequest) -> None:
        # Browsers ask for sr or sr-RS, and our Serbian is sr-latn.
        asked = request.META.get("HTTP_ACCEPT_LANGUAGE", "")
        request.META["HTTP_ACCEPT_LANGUAGE"] = re.sub(r"(?i)\bsr\b[-\w]*", "sr-latn", asked)
        super().process_request(request)
        user = request.user
        if not isinstance(user, User):
            return
        if user.language and settings.LANGUAGE_COOKIE_NAME not in request.COOKIES:
            translation.activate(user.language)
            request.LANGUAGE_CODE = user.language
        elif user.language != request.LANGUAGE_CODE:
            User.objects.filter(pk=user.pk).update(language=request.LANGUAGE_CODE)
