"""Every URL against every role, on an empty database."""

import importlib
import logging
import pkgutil
import uuid
from types import SimpleNamespace

import pytest
from django.template import engines
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse
from django.urls.converters import IntConverter, UUIDConverter
from django.views import defaults

import tests.access
from portal import navigation
from portal.accounts.models import Role
from tests.access.portal import PUBLIC

ACCESS = {
    name: roles
    for module in pkgutil.iter_modules(tests.access.__path__)
    for name, roles in importlib.import_module(f"tests.access.{module.name}").ACCESS.items()
}
EXAMPLES = {IntConverter: 999_999, UUIDConverter: uuid.UUID(int=1)}


def routes(patterns=None, prefix=""):
    """Each route's full name, with arguments that fit it."""
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(entry, URLResolver):
            yield from routes(
                entry.url_patterns, f"{prefix}{entry.namespace}:" if entry.namespace else prefix
            )
        else:
            kinds = {name: type(converter) for name, converter in entry.pattern.converters.items()}
            arguments = {name: EXAMPLES.get(kinds.get(name), "x") for name in entry.pattern.regex.groupindex}
            yield f"{prefix}{entry.name}", arguments


def test_every_url_is_listed():
    assert {name for name, _ in routes()} == set(ACCESS)


@pytest.fixture
def quick_refusals(settings, monkeypatch):
    """Thousands of refusals need neither their page nor their log line."""
    settings.MIDDLEWARE = [name for name in settings.MIDDLEWARE if "whitenoise" not in name]
    monkeypatch.setattr(
        defaults, "loader", SimpleNamespace(get_template=lambda name: engines["django"].from_string(""))
    )
    monkeypatch.setattr(logging.getLogger("django.request"), "disabled", True)


def is_turned_away(response):
    return response.status_code in (401, 403) or response.get("Location", "").startswith("/accounts/login/")


@pytest.mark.parametrize("role", [None, *Role.values])
def test_a_role_opens_its_urls_and_no_others(role, client_as, quick_refusals):
    client = client_as(role) if role else Client()
    wrong = []
    for name, arguments in routes():
        url = reverse(name, kwargs=arguments)
        allowed = ACCESS[name] == PUBLIC or role in ACCESS[name].split()
        for response in [client.get(url)] if allowed else [client.get(url), client.post(url)]:
            if is_turned_away(response) == allowed or response.status_code >= 500:
                wrong.append((name, response.status_code))
    assert not wrong


def test_menus_offer_only_what_the_role_may_open():
    for entry in navigation._entries():
        roles = ACCESS[entry.url_name]
        assert roles == PUBLIC or (entry.roles and set(entry.roles) <= set(roles.split())), entry.url_name
