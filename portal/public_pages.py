"""What the visitors' cache watches of the portal's own tables. See `portal.caching`."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from portal import navigation
from portal.accounts.models import Organisation
from portal.calendar.models import Calendar, Holiday
from portal.casework.models import Case, Disclosure, Document, Entry, Instrument, Version
from portal.models import DemoStep
from portal.parameters.models import ParameterValue


def shown_rows() -> list[QuerySet]:
    # Decisions and consultations show parts of their cases.
    of_cases = [Case, Version, Entry, Instrument, Document, Disclosure]
    links = [Version.documents.through, Entry.documents.through]
    others = [DemoStep, Organisation, Calendar, Holiday, ParameterValue]
    models: list[Any] = [*of_cases, *links, *others]
    return [model._default_manager.all() for model in models]


def addresses() -> Iterator[str]:
    yield reverse("home")
    for entry in navigation.public_entries():
        yield entry.url
